import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { engine, useEngine } from '../engine/client.ts';
import type { DraftText } from '../engine/signing.ts';
import { shown } from '../report/labels.ts';
import type { FoundWallet, Wallets } from './signing.ts';
import { attempt, signWithTestKey, signWithWallet, waiting } from './signing.ts';
import { testKey } from './test-key.ts';

const LOOK_AGAIN_MS = 2000;

/** A wallet can arrive late, and goes with its page, so the page is asked for as long as the answer matters. */
function useWallets(wallets: Wallets | undefined): FoundWallet[] {
  const [found, setFound] = useState<FoundWallet[]>([]);
  useEffect(() => {
    if (!wallets) return setFound([]);
    const look = (): Promise<void> => wallets.find().then(setFound, () => setFound([]));
    const timer = setInterval(look, LOOK_AGAIN_MS);
    void look();
    return () => clearInterval(timer);
  }, [wallets]);
  return found;
}

function walletHint({ format }: DraftText, canSign: boolean, hasPage: boolean, count: number): string | null {
  if (!canSign)
    return hasPage && format === 'eat' ? 'A wallet can sign this with the personal-message signature.' : null;
  if (!hasPage) return 'To sign with a wallet, use the DevTools panel on a page that has one.';
  return count === 0 ? 'This page announces no wallet.' : null;
}

export function SignButtons({ draft, wallets }: { draft: DraftText; wallets: Wallets | undefined }): VNode {
  const needs = useEngine(() => engine.needsOf(draft), [draft.format, draft.options]);
  const canSign = needs?.walletCanSign ?? false;
  const found = useWallets(canSign ? wallets : undefined);
  const hint = needs && walletHint(draft, canSign, !!wallets, found.length);

  if (waiting.value) {
    return (
      <div class="row wrap" role="status">
        Waiting for your answer in {shown(waiting.value.name)}…
        <button type="button" onClick={waiting.value.cancel}>
          Stop waiting
        </button>
      </div>
    );
  }
  return (
    <div class="row wrap">
      <button type="button" class="primary" onClick={() => attempt(() => signWithTestKey(draft))}>
        {needs?.key === false
          ? 'Make the token'
          : testKey.value
            ? 'Sign with the test key'
            : 'Generate a test key and sign'}
      </button>
      {wallets &&
        canSign &&
        found.map((wallet) => (
          <button key={wallet.id} type="button" onClick={() => attempt(() => signWithWallet(draft, wallets, wallet))}>
            Sign with {shown(wallet.name)}
          </button>
        ))}
      {hint && <span class="muted">{hint}</span>}
    </div>
  );
}
