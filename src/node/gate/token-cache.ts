import { verifyEat } from '../../tokens/eat/verify.ts';
import { loadFastRecover } from '../../tokens/ethereum/fast-recover.ts';
import { nobleRecover } from '../../tokens/ethereum/signature.ts';
import type { Verified } from '../../tokens/report.ts';

export interface SignatureCache {
  verify(text: string): Verified | null;
  /** Only for the tokens of an accepted request, so that strangers can neither fill nor flush the cache. */
  keep(texts: readonly string[], tokens: readonly Verified[]): void;
}

/** Holds what does not change with time. The oldest entry goes first, which suits tokens that lapse. */
export function createSignatureCache(signers: readonly string[], size: number): SignatureCache {
  const known = new Map<string, Verified>();
  let recover = nobleRecover;
  void loadFastRecover().then((fast) => {
    recover = fast;
  });
  return {
    verify: (text) => known.get(text) ?? verifyEat(text, { signers }, recover),
    keep(texts, tokens) {
      for (const [index, text] of texts.entries()) {
        const token = tokens[index];
        if (!token || known.has(text)) continue;
        // A confirmation's claims are the client's to choose, and may inflate to a megabyte.
        known.set(text, token.type === 'confirmation' ? { ...token, claims: {} } : token);
        if (known.size > size) known.delete(known.keys().next().value ?? text);
      }
    },
  };
}
