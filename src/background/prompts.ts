import browser from 'webextension-polyfill';
import type { Purpose, Scope } from './locks.ts';
import { SessionMap } from './session-map.ts';

export interface Prompt extends Scope, Purpose {
  id: string;
  /** The page's call. The bridge repeats it after a worker stop, and it then rejoins this prompt. */
  callId: string;
  reason: string;
  windowId?: number | undefined;
}

/** By origin: each has one prompt at a time. */
export const prompts = new SessionMap<Prompt>('prompt');

/** By origin. The last call is kept in case the page was not connected when it was denied. */
export const denials = new SessionMap<{ count: number; callId: string }>('denials');

const waiting = new Map<string, (() => void)[]>();
const WINDOW = { width: 460, height: 660 };

export function untilClosed({ id }: Prompt): Promise<void> {
  return new Promise((resolve) => waiting.set(id, [...(waiting.get(id) ?? []), resolve]));
}

export async function showPrompt(prompt: Prompt): Promise<void> {
  await prompts.set(prompt.origin, prompt);
  const url = browser.runtime.getURL(`src/ui/approval/index.html?prompt=${prompt.id}`);
  prompt.windowId = (await browser.windows.create({ url, type: 'popup', focused: true, ...WINDOW })).id;
  // The page may have gone while the window was opening.
  if (prompts.get(prompt.origin) === prompt) await prompts.set(prompt.origin, prompt);
  else closeWindow(prompt);
}

function closeWindow({ windowId }: Prompt): void {
  if (windowId !== undefined) browser.windows.remove(windowId).catch(() => {});
}

/** Whoever waits then looks for the lock: without one, the answer is no. */
export async function closePrompt(prompt: Prompt, approved: boolean): Promise<void> {
  const { id, origin, callId } = prompt;
  if (prompts.get(origin) !== prompt) return;
  const count = (denials.get(origin)?.count ?? 0) + 1;
  await Promise.allSettled([
    prompts.delete(origin),
    approved ? denials.delete(origin) : denials.set(origin, { count, callId }),
  ]);
  for (const resolve of waiting.get(id) ?? []) resolve();
  waiting.delete(id);
  closeWindow(prompt);
}
