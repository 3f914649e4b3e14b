import { useEffect, useRef } from 'preact/hooks';
import { lackingAccess, openAccessPrompt } from '../../protocol/replay-endpoints.ts';
import { ask } from '../kit/ask.ts';

/** Firefox tells a DevTools page nothing of permissions, so it has to keep asking. */
const POLL_MS = 400;

/** Gives a function that asks the user for access to origins. It watches for the answer while its component is shown. */
export function useAccessPrompt(): (origins: string[], onGranted: () => void) => Promise<void> {
  const timer = useRef<ReturnType<typeof setInterval>>(undefined);
  useEffect(() => () => clearInterval(timer.current), []);

  return async (origins, onGranted) => {
    clearInterval(timer.current);
    timer.current = setInterval(async () => {
      if ((await ask(lackingAccess, origins)).length > 0 || timer.current === undefined) return;
      clearInterval(timer.current);
      timer.current = undefined;
      onGranted();
    }, POLL_MS);
    await ask(openAccessPrompt, origins);
  };
}
