// A page's request for a lock, and the user's answer in the approval window.
import browser from 'webextension-polyfill';
import { isSecureOrigin } from '../lock/origins.ts';
import { LIMITS } from '../protocol/limits.ts';
import { approvePrompt, denyPrompt, getPrompt } from '../protocol/lock-endpoints.ts';
import { Failure } from '../protocol/result.ts';
import type { SchemeName, Site } from '../protocol/settings.ts';
import { DEFAULT_SCHEME } from '../schemes/holders.ts';
import { createLock, findLock, isSamePurpose, type Lock, type Purpose, refuseIfFull, type Scope } from './locks.ts';
import type { Viewer } from './pages/tabs.ts';
import { closePrompt, denials, type Prompt, prompts, showPrompt, untilClosed } from './prompts.ts';
import { reconcile } from './reconcile.ts';
import { restored } from './restore.ts';
import { serve } from './serve.ts';
import { siteSettings, writeSite } from './settings-store.ts';
import { hasAccess, siteState } from './sites/access.ts';

interface Request {
  scheme?: SchemeName | undefined;
  audiences: readonly string[];
  reason?: string | undefined;
}

const denied = (): Failure => new Failure('denied', 'The user did not approve the lock.');

/** A private window neither uses nor leaves a remembered decision. */
export function rememberedFor(scope: Scope, { scheme, audiences }: Purpose): Site['remembered'][number] | undefined {
  if (scope.incognito) return undefined;
  return siteSettings(scope.origin).remembered.find(
    (decision) =>
      (decision.scheme ?? DEFAULT_SCHEME) === scheme &&
      decision.topOrigin === scope.topOrigin &&
      audiences.every((audience) => decision.audiences.includes(audience)),
  );
}

/** One line, free of the control and direction characters that could disguise it. Joiners stay, for the scripts that need them. */
function tidyReason(reason: string): string {
  const characters = [
    ...reason
      .replace(/\s+/g, ' ')
      .replace(/(?![\u200c\u200d])[\p{Cc}\p{Cf}]/gu, '')
      .trim(),
  ];
  return characters.length > LIMITS.reasonLength
    ? `${characters.slice(0, LIMITS.reasonLength - 1).join('')}…`
    : characters.join('');
}

async function askUser(viewer: Viewer, callId: string, purpose: Purpose, reason: string): Promise<void> {
  const { origin, topOrigin, incognito, signal } = viewer;
  if (signal.aborted || denials.get(origin)?.callId === callId) throw denied();
  const open = prompts.get(origin);
  if (open ? open.callId !== callId : prompts.values().length >= LIMITS.openPrompts) {
    throw new Failure('pending', 'An approval window is already open. Wait for the user’s answer.');
  }
  const prompt: Prompt = open ?? { id: crypto.randomUUID(), callId, origin, topOrigin, incognito, ...purpose, reason };
  const closed = untilClosed(prompt);
  const dismiss = (): Promise<void> => closePrompt(prompt, false);
  signal.addEventListener('abort', dismiss);
  if (prompt.windowId === undefined) {
    await showPrompt(prompt).catch(async (error: Error) => {
      await dismiss();
      throw new Failure('unavailable', `The approval window could not open (${error.message}). Try again.`);
    });
  }
  await closed;
  signal.removeEventListener('abort', dismiss);
}

export async function requestLock(viewer: Viewer, callId: string, request: Request): Promise<Lock> {
  const audiences = [...new Set(request.audiences)].sort();
  const purpose = { scheme: request.scheme ?? DEFAULT_SCHEME, audiences };
  const insecure = audiences.find((audience) => !isSecureOrigin(audience));
  if (insecure)
    throw new Failure('invalid-request', `${insecure} is plain HTTP, which is allowed on loopback only. Use HTTPS.`);
  const [state, granted] = await Promise.all([siteState(viewer.origin), hasAccess(audiences)]);
  if (state !== 'on') throw new Failure('denied', 'The user has blocked this site or turned Countersign off for it.');

  const live = findLock(viewer, purpose);
  if (live) return live;
  refuseIfFull(viewer);
  const remembered = rememberedFor(viewer, purpose);
  if (remembered && granted) return createLock(viewer, purpose, remembered.minutes);

  await askUser(viewer, callId, purpose, tidyReason(request.reason ?? ''));
  const approved = findLock(viewer, purpose);
  if (!approved) throw denied();
  return approved;
}

const DENIALS_BEFORE_OFFER = 2;

async function findPrompt(matches: (prompt: Prompt) => boolean): Promise<Prompt | undefined> {
  await restored;
  return prompts.values().find(matches);
}

export function serveDecisions(): void {
  serve(getPrompt, async ({ promptId }) => {
    const prompt = await findPrompt(({ id }) => id === promptId);
    if (!prompt) return null;
    const { origin, topOrigin, incognito, scheme, audiences, reason } = prompt;
    const offerBlock = (denials.get(origin)?.count ?? 0) >= DENIALS_BEFORE_OFFER;
    return { origin, topOrigin, incognito, scheme, audiences, reason, offerBlock };
  });

  serve(approvePrompt, async ({ promptId, minutes, remember }) => {
    const prompt = await findPrompt(({ id }) => id === promptId);
    if (!prompt) throw new Failure('released', 'The site no longer asks for this lock.');
    const { origin, topOrigin, scheme, audiences } = prompt;
    if ((await siteState(origin)) !== 'on' || !(await hasAccess(audiences))) {
      throw new Failure('denied', 'Countersign has no access to this site or its servers.');
    }
    if (remember && !prompt.incognito) {
      const others = siteSettings(origin).remembered.filter(
        (decision) =>
          decision.topOrigin !== topOrigin ||
          !isSamePurpose({ ...decision, scheme: decision.scheme ?? DEFAULT_SCHEME }, prompt),
      );
      await writeSite(origin, {
        remembered: [...others, { topOrigin, audiences, minutes, ...(scheme !== DEFAULT_SCHEME && { scheme }) }],
      });
    }
    await createLock(prompt, prompt, minutes);
    await closePrompt(prompt, true);
    await reconcile();
  });

  serve(denyPrompt, async ({ promptId, block }) => {
    const prompt = await findPrompt(({ id }) => id === promptId);
    if (!prompt) return;
    if (block) await writeSite(prompt.origin, { blocked: true, remembered: [], standing: null });
    await closePrompt(prompt, false);
  });

  browser.windows.onRemoved.addListener(async (closedId) => {
    const prompt = await findPrompt(({ windowId }) => windowId === closedId);
    if (prompt) await closePrompt(prompt, false);
  });
}
