import { signal } from '@preact/signals';
import { webOrigin } from '../../lock/origins.ts';
import { lackingAccess } from '../../protocol/replay-endpoints.ts';
import type { ReplayResult, Run } from '../../replay/result.ts';
import { planReplay, type ReplayPlan, runReplay } from '../../replay/run.ts';
import { isSafe, parseTarget } from '../../replay/selection.ts';
import type { Exchange } from '../../traffic/exchange.ts';
import { ask } from '../kit/ask.ts';
import { browserTransport } from './browser-transport.ts';
import { applyEdits, type RequestEdits } from './editor.tsx';
import { NO_KEYS, panelKeys } from './panel-keys.ts';

export type Mode = 'test' | 'audit' | 'fresh' | 'as-captured';

export interface Order {
  exchanges: readonly Exchange[];
  edits: RequestEdits;
  /** As typed. Empty for the captured origin. */
  target: string;
  mode: Mode;
}

export type Stage =
  | { name: 'idle' }
  | { name: 'invalid'; message: string }
  | { name: 'needs-access'; origins: string[]; retry(): void }
  | { name: 'needs-consent'; methods: string[]; origins: string[]; send(): void }
  | { name: 'running'; results: ReplayResult[]; done: number; total: number }
  | { name: 'finished'; run: Run };

const UNSIGNED = 'Where neither a live lock nor the test key could sign, the request went as captured.';

function planOf({ exchanges, edits, target: typed }: Order): ReplayPlan {
  const target = parseTarget(typed);
  if (typed.trim() && !target)
    throw new Error('“Send to” takes an origin with no path, such as https://staging.example.');
  const edited = exchanges.map((exchange) => ({
    ...exchange,
    request: applyEdits(exchange.request, edits),
    // What the capture lacks, the user may have typed in.
    missing: (exchange.missing ?? []).filter(({ part }) => edits[part] === undefined),
  }));
  return planReplay(edited, { target, unsafe: true });
}

const originsOf = (jobs: ReplayPlan['jobs']): string[] => [
  ...new Set(jobs.flatMap(({ request }) => webOrigin(request.url) ?? [])),
];

export type Session = ReturnType<typeof createSession>;

/** From a click to its results: ask for access and consent where they are needed, then run. */
export function createSession() {
  const stage = signal<Stage>({ name: 'idle' });
  let controller = new AbortController();

  async function start(order: Order, consented = false): Promise<void> {
    controller.abort();
    controller = new AbortController();
    const own = controller;
    const show = (next: Stage): void => {
      if (own === controller) stage.value = next;
    };
    try {
      const plan = planOf(order);
      const toSend = plan.jobs.filter(({ missing }) => !missing?.length);
      const origins = await ask(lackingAccess, originsOf(toSend));
      if (origins.length > 0) return show({ name: 'needs-access', origins, retry: () => void start(order) });

      const unsafe = toSend.filter(({ request }) => !isSafe(request));
      if (unsafe.length > 0 && !consented) {
        const methods = [...new Set(unsafe.map(({ request }) => request.method))];
        return show({
          name: 'needs-consent',
          methods,
          origins: originsOf(unsafe),
          send: () => void start(order, true),
        });
      }

      const results: ReplayResult[] = [];
      let done = 0;
      const showProgress = (): void => show({ name: 'running', results: [...results], done, total: plan.jobs.length });
      showProgress();
      const run = await runReplay(plan, {
        transport: browserTransport,
        keys: order.mode === 'as-captured' ? NO_KEYS : await panelKeys(),
        variations: order.mode === 'test',
        audit: order.mode === 'audit',
        concurrency: 1,
        signal: own.signal,
        onResult(result) {
          results.push(result);
          showProgress();
        },
        onProgress(count) {
          done = count;
        },
      });
      const isUnsigned =
        order.mode === 'fresh' &&
        run.results.some(({ variation, delivery }) => variation === 'as-captured' && delivery);
      show({ name: 'finished', run: isUnsigned ? { ...run, notes: [UNSIGNED, ...run.notes] } : run });
    } catch (error) {
      show({ name: 'invalid', message: error instanceof Error ? error.message : String(error) });
    }
  }

  function dismiss(): void {
    if (stage.value.name !== 'running' && stage.value.name !== 'finished') stage.value = { name: 'idle' };
  }

  return { stage, edits: signal<RequestEdits>({}), start, dismiss, stop: (): void => controller.abort() };
}
