import { isSecureOrigin } from '../../lock/origins.ts';
import { LIMITS } from '../../protocol/limits.ts';
import { Failure } from '../../protocol/result.ts';
import type { Site } from '../../protocol/settings.ts';
import type { Scope } from '../locks/scope.ts';
import { createLock, findLock, type Lock, refuseIfFull } from '../locks/store.ts';
import type { Viewer } from '../pages/viewers.ts';
import { siteSettings } from '../settings-store.ts';
import { hasAccess, siteState } from '../sites/access.ts';
import { closePrompt, denials, type Prompt, prompts, showPrompt, untilClosed } from './prompts.ts';

interface Request {
  audiences: readonly string[];
  reason?: string | undefined;
}

const denied = (): Failure => new Failure('denied', 'The user did not approve the lock.');

/** A private window neither uses nor leaves a remembered decision. */
export function rememberedFor(scope: Scope, audiences: readonly string[]): Site['remembered'][number] | undefined {
  if (scope.incognito) return undefined;
  return siteSettings(scope.origin).remembered.find(
    (decision) =>
      decision.topOrigin === scope.topOrigin && audiences.every((audience) => decision.audiences.includes(audience)),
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

async function askUser(viewer: Viewer, callId: string, audiences: string[], reason: string): Promise<void> {
  const { origin, topOrigin, incognito, signal } = viewer;
  if (signal.aborted || denials.get(origin)?.callId === callId) throw denied();
  const open = prompts.get(origin);
  if (open ? open.callId !== callId : prompts.values().length >= LIMITS.openPrompts) {
    throw new Failure('pending', 'An approval window is already open. Wait for the user’s answer.');
  }
  const prompt: Prompt = open ?? { id: crypto.randomUUID(), callId, origin, topOrigin, incognito, audiences, reason };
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
  const insecure = audiences.find((audience) => !isSecureOrigin(audience));
  if (insecure)
    throw new Failure('invalid-request', `${insecure} is plain HTTP, which is allowed on loopback only. Use HTTPS.`);
  const [state, granted] = await Promise.all([siteState(viewer.origin), hasAccess(audiences)]);
  if (state !== 'on') throw new Failure('denied', 'The user has blocked this site or turned Countersign off for it.');

  const live = findLock(viewer, audiences);
  if (live) return live;
  refuseIfFull(viewer);
  const remembered = rememberedFor(viewer, audiences);
  if (remembered && granted) return createLock(viewer, audiences, remembered.minutes);

  await askUser(viewer, callId, audiences, tidyReason(request.reason ?? ''));
  const approved = findLock(viewer, audiences);
  if (!approved) throw denied();
  return approved;
}
