import * as v from 'valibot';
import type { Json } from '../../tokens/report.ts';
import { evaluate } from '../devtools/evaluate.ts';
import type { Wallets } from '../inspector/sign/signing.ts';

const POLL_MS = 150;

const Found = v.array(v.object({ id: v.string(), name: v.string() }));
const Answer = v.union([
  v.literal('pending'),
  v.object({ code: v.number(), message: v.string() }),
  v.object({ result: v.optional(v.unknown()) }),
]);
const PAGE_GONE = { code: -1, message: 'the page was left or reloaded before it answered.' };

interface Announced {
  info: { rdns: string; name: string };
  provider: { request(call: { method: string; params?: Json }): Promise<unknown> };
}

/**
 * Runs in the page. It lists the EIP-6963 wallets, or starts a call on one. `eval` cannot wait for a promise, so
 * the answer is left under `slot`.
 */
function inPage(call: { id: string; slot: string; method: string; params: Json } | null): unknown {
  const wallets = new Map<string, Announced>();
  const note = (event: Event): void => {
    const { detail } = event as CustomEvent<Announced>;
    if (detail?.info?.rdns) wallets.set(String(detail.info.rdns), detail);
  };
  addEventListener('eip6963:announceProvider', note);
  dispatchEvent(new Event('eip6963:requestProvider'));
  removeEventListener('eip6963:announceProvider', note);
  if (!call) return Array.from(wallets, ([id, { info }]) => ({ id, name: String(info.name).slice(0, 40) })).slice(0, 8);

  const leave = (answer: unknown): boolean => Reflect.set(window, Symbol.for(call.slot), answer);
  const provider = wallets.get(call.id)?.provider;
  if (!provider) return null;
  leave('pending');
  new Promise((resolve) => resolve(provider.request({ method: call.method, params: call.params ?? [] }))).then(
    (result) => leave({ result }),
    (error) => leave({ code: Number(error?.code) || -1, message: String(error?.message ?? error).slice(0, 300) }),
  );
  return null;
}

/** Runs in the page. */
function takeAnswer(slot: string): unknown {
  const answer = Reflect.get(window, Symbol.for(slot));
  if (answer !== 'pending') Reflect.deleteProperty(window, Symbol.for(slot));
  return answer ?? null;
}

export const pageWallets: Wallets = {
  async find() {
    const found = await evaluate(inPage, null);
    return v.is(Found, found) ? found : [];
  },

  async request(id, method, params, signal) {
    const slot = crypto.randomUUID();
    // A call that could not start leaves no slot, and is reported below.
    await evaluate(inPage, { id, slot, method, params: (params ?? null) as Json }).catch(() => null);
    while (!signal.aborted) {
      const answer = v.safeParse(Answer, await evaluate(takeAnswer, slot).catch(() => null));
      if (!answer.success) return PAGE_GONE;
      if (answer.output !== 'pending') return answer.output;
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
    return { code: -1, message: 'no longer waited for.' };
  },
};
