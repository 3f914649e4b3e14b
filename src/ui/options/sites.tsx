import type { JSX } from 'preact';
import { isSecureOrigin, webOrigin } from '../../lock/origins.ts';
import type { Settings } from '../../protocol/settings.ts';
import { useAttempt } from '../kit/attempt.tsx';
import { turnOn } from '../kit/sites.ts';
import { t } from '../kit/text.ts';
import { Section, submitting } from './section.tsx';
import { SiteRow } from './site-row.tsx';

async function addSite(address: string): Promise<void> {
  const origin = webOrigin(address.includes('://') ? address : `https://${address}`);
  if (!origin || /[*%]/.test(origin)) throw new Error(t('sitesBadAddress'));
  if (!isSecureOrigin(origin)) throw new Error(t('siteInsecureHint'));
  await turnOn(origin);
}

export function Sites({ sites }: Pick<Settings, 'sites'>): JSX.Element {
  const { run, outcome } = useAttempt();
  const add = submitting((field, form) => run(() => addSite(field('site')).then(() => form.reset())));
  const entries = Object.entries(sites).sort(([a], [b]) => a.localeCompare(b));
  return (
    <Section title="sitesTitle" hint="sitesHint">
      {entries.length > 0 && (
        <ul class="plain">
          {entries.map(([origin, site]) => (
            <SiteRow key={origin} origin={origin} site={site} />
          ))}
        </ul>
      )}
      <form class="row" onSubmit={add}>
        <input name="site" class="grow" required aria-label={t('sitesAddress')} placeholder="https://shop.example" />
        <button type="submit">{t('sitesAdd')}</button>
      </form>
      {outcome}
    </Section>
  );
}
