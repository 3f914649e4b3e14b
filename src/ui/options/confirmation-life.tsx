import type { JSX } from 'preact';
import { CONFIRMATION_LIFE, saveSettings } from '../../protocol/settings.ts';
import { ask } from '../kit/ask.ts';
import { useAttempt } from '../kit/attempt.tsx';
import { t } from '../kit/text.ts';
import { Section, submitting } from './section.tsx';

export function ConfirmationLifeForm({ seconds }: { seconds: number }): JSX.Element {
  const { run, outcome } = useAttempt();
  const { min, max } = CONFIRMATION_LIFE;
  const save = submitting((field) =>
    run(() => ask(saveSettings, { confirmationLifeSeconds: Number(field('life')) }), t('saved')),
  );
  return (
    <Section title="lifeTitle" hint="lifeHint">
      <form class="row wrap" onSubmit={save}>
        <label class="row">
          {t('lifeLabel', min, max)}
          <input key={seconds} name="life" type="number" required min={min} max={max} defaultValue={seconds} />
        </label>
        <button type="submit">{t('save')}</button>
      </form>
      {outcome}
    </Section>
  );
}
