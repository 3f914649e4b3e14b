import type { JSX } from 'preact';
import type { Settings } from '../../protocol/settings.ts';
import { saveSettings } from '../../protocol/settings.ts';
import { ask } from '../kit/ask.ts';
import { useAttempt } from '../kit/attempt.tsx';
import { t } from '../kit/text.ts';
import { Section } from './section.tsx';

export function Issuers({ issuers }: Pick<Settings, 'issuers'>): JSX.Element {
  const { run, outcome } = useAttempt();
  const forget = (issuer: string): Promise<void> =>
    run(() => ask(saveSettings, { issuers: issuers.filter((other) => other !== issuer) }));
  return (
    <Section title="issuersTitle" hint="issuersHint">
      {issuers.length === 0 ? (
        <p class="muted small">{t('issuersNone')}</p>
      ) : (
        <ul class="plain">
          {issuers.map((issuer) => (
            <li key={issuer} class="site row">
              <span class="origin grow">{issuer}</span>
              <button
                type="button"
                class="quiet"
                aria-label={t('issuersForgetNamed', issuer)}
                onClick={() => forget(issuer)}
              >
                {t('issuersForget')}
              </button>
            </li>
          ))}
        </ul>
      )}
      {outcome}
    </Section>
  );
}
