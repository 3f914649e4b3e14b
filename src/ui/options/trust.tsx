import { useSignal } from '@preact/signals';
import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import type { TrustSettings } from '../../protocol/settings.ts';
import { saveSettings } from '../../protocol/settings.ts';
import { checkTrust } from '../../tokens/trust.ts';
import { ask } from '../kit/ask.ts';
import { useAttempt } from '../kit/attempt.tsx';
import { type MessageName, t } from '../kit/text.ts';
import { Section, submitting } from './section.tsx';

interface FieldProps {
  name: string;
  label: string;
  hint: MessageName;
  value: string;
  rows: number;
}

function Field({ name, label, hint, value, rows }: FieldProps): JSX.Element {
  // Spelling services can send text away, and these fields hold keys.
  const shared = {
    id: name,
    name,
    defaultValue: value,
    spellcheck: false,
    autocomplete: 'off',
    'aria-describedby': `${name}-hint`,
  };
  return (
    <div class="stack tight">
      <label for={name}>
        <strong>{label}</strong>
      </label>
      <p id={`${name}-hint`} class="muted small">
        {t(hint)}
      </p>
      {rows > 1 ? <textarea {...shared} rows={rows} /> : <input {...shared} />}
    </div>
  );
}

export function TrustForm({ trust }: { trust: TrustSettings }): JSX.Element {
  const { run, outcome } = useAttempt();
  const stored = JSON.stringify(trust);
  const addedKeys = useSignal(0);
  useEffect(() => {
    addedKeys.value = 0;
  }, [stored]);
  const jwtKeys = Array.from(
    { length: Math.max(1, trust.jwtKeys.length) + addedKeys.value },
    (_, index) => trust.jwtKeys[index] ?? '',
  );

  const save = submitting((field) =>
    run(async () => {
      const entered: TrustSettings = {
        signers: field('signers')
          .split(/[\s,;]+/)
          .filter(Boolean),
        zauthKeys: field('zauth'),
        jwtKeys: jwtKeys.map((_, index) => field(`jwt-${index}`)).filter(Boolean),
        rpcUrl: field('rpc'),
      };
      const problem = checkTrust(entered);
      if (problem) throw new Error(problem);
      await ask(saveSettings, { trust: entered });
    }, t('trustSaved')),
  );

  return (
    <Section title="trustTitle" hint="trustHint">
      <form key={stored} class="stack" onSubmit={save}>
        <Field
          name="signers"
          label={t('trustSigners')}
          hint="trustSignersHint"
          value={trust.signers.join('\n')}
          rows={2}
        />
        <Field name="zauth" label={t('trustZauth')} hint="trustZauthHint" value={trust.zauthKeys} rows={2} />
        {jwtKeys.map((key, index) => (
          <Field
            key={index}
            name={`jwt-${index}`}
            label={t('trustJwt', index + 1)}
            hint="trustJwtHint"
            value={key}
            rows={3}
          />
        ))}
        <div>
          <button type="button" class="quiet" onClick={() => addedKeys.value++}>
            {t('trustAddJwt')}
          </button>
        </div>
        <Field name="rpc" label={t('trustRpc')} hint="trustRpcHint" value={trust.rpcUrl} rows={1} />
        <div>
          <button type="submit">{t('save')}</button>
        </div>
      </form>
      {outcome}
    </Section>
  );
}
