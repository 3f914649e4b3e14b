import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { isShut, reasonOf } from '../../../diagnosis/wording.ts';
import type { TrustSettings } from '../../../protocol/settings.ts';
import { saveSettings } from '../../../protocol/settings.ts';
import { MAX_INFLATED_BYTES } from '../../../tokens/limits.ts';
import type { Report } from '../../../tokens/report.ts';
import { ask } from '../../kit/ask.ts';
import { engine, settings, useEngine } from '../engine/client.ts';
import { factsOf } from '../engine/formats.ts';
import type { Outcome } from '../log/row.ts';
import { messageOf, showFailure } from '../state.ts';
import { chooseFile } from '../widgets/fields.tsx';
import { VerdictMark } from './findings.tsx';
import { shown } from './labels.ts';

export function addTrust({ signers = [], jwtKeys = [], zauthKeys }: Partial<TrustSettings>): void {
  const before = settings.value?.settings.trust;
  if (!before) return;
  const trust = {
    ...before,
    signers: [...new Set([...before.signers, ...signers])],
    jwtKeys: [...new Set([...before.jwtKeys, ...jwtKeys])],
    zauthKeys: zauthKeys ?? before.zauthKeys,
  };
  ask(saveSettings, { trust }).catch(showFailure);
}

/** A key file as text, also a binary one. */
export async function keyTextOf(file: File): Promise<string> {
  if (file.size > MAX_INFLATED_BYTES) throw new Error(`${file.name} is too large to be a key.`);
  // Loaded on demand, as it brings the curves with it.
  const { keyFileText } = await import('../../../tokens/key/file.ts');
  return keyFileText(new Uint8Array(await file.arrayBuffer()));
}

const isDecrypted = (report: Report): boolean => report.type === 'jwe' && !isShut(report);

function outcomeOf(report: Report): Outcome {
  if (isDecrypted(report)) return { tone: 'good', label: 'This key decrypts the token.' };
  if (report.signature === 'valid') return { tone: 'good', label: 'This key signed the token.' };
  if (report.signature === 'invalid') return { tone: 'bad', label: 'The signature is not by this key.' };
  return { tone: 'warn', label: reasonOf({ ...report, verdict: 'unverified' })?.message ?? 'This key does not fit.' };
}

export interface KeyTrial {
  text: string;
  setText(text: string): void;
  outcome: Outcome | null;
  /** The token as it stands under that key. Null until a key settles its signature, or decrypts it. */
  report: Report | null;
}

const trustIn = ({ format }: Report, text: string) =>
  factsOf(format).checkedWith === 'jwtKeys' ? { jwtKeys: [text] } : { zauthKeys: text };

/** Checks a token against a key as it is typed. The key is kept only if the user says so. */
export function useKeyTrial(token: Report, at: number): KeyTrial {
  const [text, setText] = useState('');
  const answer = useEngine(async () => {
    if (!text.trim()) return null;
    try {
      const report = await engine.tryTrust(token.raw, trustIn(token, text), at);
      return {
        outcome: outcomeOf(report),
        report: report.signature === 'unverified' && !isDecrypted(report) ? null : report,
      };
    } catch (error) {
      return { outcome: { tone: 'warn', label: messageOf(error) } as const, report: null };
    }
  }, [token.raw, text, at]);
  return { text, setText, outcome: null, report: null, ...answer };
}

export function TryKey({ report, trial: { text, setText, outcome } }: { report: Report; trial: KeyTrial }): VNode {
  const { checkedWith } = factsOf(report.format);
  // A zauth server has one key file, so another takes its place.
  const replaces = checkedWith === 'zauthKeys' && settings.value?.settings.trust.zauthKeys;

  function keep(): void {
    addTrust(trustIn(report, text));
    setText('');
  }

  return (
    <div>
      <dt>Key</dt>
      <dd class="stack tight">
        <textarea
          class="try-key"
          aria-label={report.type === 'jwe' ? 'Key to decrypt the token with' : 'Key to check the signature with'}
          placeholder={
            checkedWith === 'jwtKeys' ? 'Paste a secret, PEM, JWK, JWKS or .env' : 'Paste the server’s public keys'
          }
          rows={Math.min(5, text.split('\n').length)}
          autocomplete="off"
          spellcheck={false}
          value={text}
          onInput={(event) => setText(event.currentTarget.value)}
        />
        <div class="spaced" role="status">
          {outcome && <VerdictMark tone={outcome.tone} label={shown(outcome.label)} />}
          {outcome?.tone === 'good' && (
            <button type="button" class="link" title="Saves it in the options" onClick={keep}>
              {replaces ? 'Trust it instead of the saved keys' : 'Trust it from now on'}
            </button>
          )}
          {checkedWith === 'jwtKeys' && (
            <button
              type="button"
              class="link"
              onClick={() => chooseFile((file) => keyTextOf(file).then(setText, showFailure))}
            >
              Choose a key file…
            </button>
          )}
        </div>
      </dd>
    </div>
  );
}
