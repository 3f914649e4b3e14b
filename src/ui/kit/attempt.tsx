import { useSignal } from '@preact/signals';
import type { JSX } from 'preact';

export interface Attempt {
  /** Starts the work at once, so that a click still counts as the gesture for a permission request. */
  run(work: () => Promise<unknown>, success?: string): Promise<void>;
  outcome: JSX.Element;
}

/** Runs a user's action, and shows why it failed or that it worked. */
export function useAttempt(): Attempt {
  const result = useSignal<{ failed: boolean; text: string } | null>(null);
  const shown = result.value;
  return {
    async run(work, success) {
      result.value = null;
      try {
        await work();
        if (success) result.value = { failed: false, text: success };
      } catch (error) {
        result.value = { failed: true, text: error instanceof Error ? error.message : String(error) };
      }
    },
    outcome: (
      <p role="status" class={shown ? `notice ${shown.failed ? 'bad' : 'good'}` : 'visually-hidden'}>
        {shown?.text}
      </p>
    ),
  };
}
