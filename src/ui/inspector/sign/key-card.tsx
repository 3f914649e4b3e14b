import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { factsOf } from '../engine/formats.ts';
import type { DraftText } from '../engine/signing.ts';
import { keyTextOf } from '../report/try-key.tsx';
import { CopyButton } from '../widgets/copy.tsx';
import { chooseFile } from '../widgets/fields.tsx';
import { attempt } from './signing.ts';
import { generateTestKey, saveTestKey, testKey } from './test-key.ts';

function Import({ onDone }: { onDone(): void }): VNode {
  const [text, setText] = useState('');
  const save = (key: string): Promise<void> => saveTestKey(key).then(onDone);
  return (
    <>
      <textarea
        aria-label="Key to import"
        placeholder="A secret, hex, PEM, JWK, .env or zauth secret key. Never one that guards anything real."
        rows={3}
        autocomplete="off"
        spellcheck={false}
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
      />
      <div class="row wrap">
        <button type="button" disabled={!text.trim()} onClick={() => attempt(() => save(text))}>
          Use this key
        </button>
        <button type="button" onClick={() => chooseFile((file) => attempt(() => keyTextOf(file).then(save)))}>
          Choose a file…
        </button>
        <button type="button" class="quiet" onClick={onDone}>
          Cancel
        </button>
      </div>
    </>
  );
}

export function KeyCard({ draft }: { draft: DraftText }): VNode {
  const [isImporting, setImporting] = useState(false);
  const key = testKey.value;
  const { signers = [], zauthKeys = '', jwtKeys = [] } = key?.publicHalf ?? {};
  const usesSecret = draft.options.alg?.startsWith('HS');
  const { checkedWith } = factsOf(draft.format);
  const publicKey = checkedWith === 'jwtKeys' ? !usesSecret && jwtKeys[0] : checkedWith === 'zauthKeys' && zauthKeys;
  const address = (checkedWith === 'signers' || checkedWith === 'rpcUrl') && signers[0];

  const actions = (
    <div class="actions">
      <button type="button" class="quiet" onClick={() => attempt(() => generateTestKey(draft))}>
        {key ? 'Generate another' : 'Generate'}
      </button>
      <button type="button" class="quiet" onClick={() => setImporting(true)}>
        Import…
      </button>
      {address && <CopyButton label="Copy address" text={() => address} />}
      {publicKey && <CopyButton label="Copy public key" text={() => publicKey} />}
      {key && <CopyButton label="Copy secret" text={() => key.text} />}
      {key && (
        <button type="button" class="quiet" onClick={() => attempt(() => saveTestKey(null))}>
          Forget
        </button>
      )}
    </div>
  );
  return (
    <section class="key-card stack tight" aria-label="Test key">
      <div class="spaced">
        <h3>Test key</h3>
        <span class="badge warn">for tests only, forgotten when the browser closes</span>
      </div>
      <p class={key ? '' : 'muted'}>
        {key ? `It is ${key.description}${signers[0] && zauthKeys ? ', and serves every format' : ''}.` : 'None yet.'}
      </p>
      {isImporting ? <Import onDone={() => setImporting(false)} /> : actions}
    </section>
  );
}
