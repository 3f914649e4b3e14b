import type { VNode } from 'preact';
import type { Report } from '../../../tokens/report.ts';
import { factsOf } from '../engine/formats.ts';
import { showOptions } from '../state.ts';
import { CopyButton } from '../widgets/copy.tsx';
import { IssuerKeys } from './issuer-keys.tsx';
import { shown } from './labels.ts';
import { addTrust, type KeyTrial, TryKey } from './try-key.tsx';

export function SignatureFacts({ report, trial }: { report: Report; trial: KeyTrial }): VNode {
  const { format, type, signature, scheme, signer, findings } = report;
  const has = (...codes: string[]): boolean => findings.some(({ code }) => codes.includes(code));
  const { checkedWith } = factsOf(format);
  const takesKey =
    (checkedWith === 'jwtKeys' || checkedWith === 'zauthKeys') &&
    type !== 'dpop' &&
    type !== 'kb+jwt' &&
    has('no-key', 'encrypted', 'bad-signature', 'issuer-failed', 'issuer-no-key');
  // A confirmation's key is made anew for each lock.
  const mayBeTrusted = has('signer-unknown') && type !== 'confirmation';
  const needsChain = signature === 'unverified' && checkedWith === 'rpcUrl';
  return (
    <>
      <div>
        <dt>Signature</dt>
        <dd class="spaced">
          <span>{signature}</span>
          {scheme && <span class="muted">{shown(scheme)}</span>}
          {needsChain && (
            <button type="button" class="link" onClick={showOptions}>
              Set an RPC endpoint…
            </button>
          )}
        </dd>
      </div>
      <IssuerKeys report={report} />
      {(takesKey || trial.text !== '') && <TryKey report={report} trial={trial} />}
      {signer && (
        <div>
          <dt>Signer</dt>
          <dd class="spaced">
            <span class="value">
              <code>{signer}</code>
              <CopyButton asIcon label="Copy the signer" text={() => signer} />
            </span>
            {mayBeTrusted && (
              <button
                type="button"
                class="link"
                title="Only if you know this address. It is saved in the options."
                onClick={() => addTrust({ signers: [signer] })}
              >
                Trust this signer
              </button>
            )}
          </dd>
        </div>
      )}
    </>
  );
}
