// Standing locks: those that the user chose for a site in the popup, and that its pages get without asking.
import { isSecureOrigin } from '../lock/origins.ts';
import { allLocks, createLock, endLock, findLock, isSamePurpose, type Purpose, type Scope, saveLock } from './locks.ts';
import { siteSettings } from './settings-store.ts';
import { hasAccess, siteState } from './sites/access.ts';

/** The longest that the approval window offers. A new key follows. */
const MINUTES = 1440;

/** The choice holds for the site's own tabs: not where another site embeds it, and not in a private window. */
function purposeFor({ origin, topOrigin, incognito }: Scope): Purpose | null {
  const { standing, enabled, blocked } = siteSettings(origin);
  if (!enabled || blocked) return null;
  if (!standing?.audiences.every(isSecureOrigin) || origin !== topOrigin || incognito) return null;
  return { scheme: standing.scheme, audiences: [...new Set(standing.audiences)].sort() };
}

export async function startStandingLock(scope: Scope): Promise<void> {
  const purpose = purposeFor(scope);
  if (!purpose || findLock(scope, purpose)?.standing) return;
  if ((await siteState(scope.origin)) !== 'on' || !(await hasAccess(purpose.audiences))) return;
  const lock = await createLock(scope, purpose, MINUTES);
  lock.standing = true;
  await saveLock(lock);
}

/** Ends those that the settings no longer ask for, and starts those that these pages lack. */
export async function keepStandingLocks(pages: readonly Scope[]): Promise<void> {
  const unwanted = allLocks().filter((lock) => {
    const purpose = purposeFor(lock);
    return lock.standing && !(purpose && isSamePurpose(lock, purpose));
  });
  await Promise.allSettled([...unwanted.map(endLock), ...pages.map(startStandingLock)]);
}
