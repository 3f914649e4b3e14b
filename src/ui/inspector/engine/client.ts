import { effect, signal } from '@preact/signals';
import { wrap } from 'comlink';
import { useEffect, useState } from 'preact/hooks';
import { watchSettings } from '../../kit/settings.ts';
import { showFailure } from '../state.ts';
import { formats } from './formats.ts';
import type { Engine } from './worker.ts';

const worker = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
worker.onerror = () => showFailure('The token engine stopped. Close this page or DevTools, and open it again.');

export const engine = wrap<Engine>(worker);

void engine.formats().then((all) => {
  formats.value = all;
});

export const settings = watchSettings();

/** Issuers that the user approved without remembering them. Each approval is new, so that it fetches anew. */
export const approved = signal({ issuers: [] as string[], count: 0 });

// An issuer that is now saved in the options leaves `approved`, so that removing it there ends its use here too.
settings.subscribe((opened) => {
  const { issuers, count } = approved.peek();
  approved.value = { issuers: issuers.filter((issuer) => !opened?.settings.issuers.includes(issuer)), count };
});

/** The trust settings that the worker has, as JSON. Whatever shows a verdict depends on it. */
export const trustInForce = signal('');

effect(() => {
  const { trust, issuers = [] } = settings.value?.settings ?? {};
  const approvedIssuers = [...new Set([...issuers, ...approved.value.issuers])].sort();
  const json = JSON.stringify([trust, approvedIssuers, approved.value.count]);
  if (!trust || json === trustInForce.peek()) return;
  // Messages keep their order, so every later question is answered under this trust.
  void engine.setTrust({ ...trust, approvedIssuers, rpcUrl: trust.rpcUrl || undefined });
  trustInForce.value = json;
});

/** Gives a function that ends the watch. */
export function onTrustChange(listener: () => void): () => void {
  let known = trustInForce.peek();
  return trustInForce.subscribe((trust) => {
    if (trust !== known) listener();
    known = trust;
  });
}

/** The engine's latest answer. It is asked again when `inputs` or the trust settings change. */
export function useEngine<Answer>(ask: () => Promise<Answer>, inputs: unknown[]): Answer | undefined {
  const [answer, setAnswer] = useState<Answer>();
  useEffect(() => {
    let isCurrent = true;
    ask().then((latest) => isCurrent && setAnswer(latest), showFailure);
    return () => {
      isCurrent = false;
    };
  }, [...inputs, trustInForce.value]);
  return answer;
}
