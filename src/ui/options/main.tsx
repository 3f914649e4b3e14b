import type { JSX } from 'preact';
import { Logo, mountPage } from '../kit/page.tsx';
import { watchSettings } from '../kit/settings.ts';
import { t } from '../kit/text.ts';
import { Backup } from './backup.tsx';
import { ConfirmationLifeForm } from './confirmation-life.tsx';
import { Issuers } from './issuers.tsx';
import './options.css';
import { Sites } from './sites.tsx';
import { TrustForm } from './trust.tsx';

const opened = watchSettings();

function Options(): JSX.Element | null {
  if (!opened.value) return null;
  const { settings, damaged } = opened.value;
  return (
    <main class="stack">
      <div class="row">
        <Logo size={32} />
        <h1>{t('optionsTitle')}</h1>
      </div>
      {damaged.length > 0 && <p class="notice warn">{t('optionsDamaged', damaged.join(', '))}</p>}
      <Sites sites={settings.sites} />
      <ConfirmationLifeForm seconds={settings.confirmationLifeSeconds} />
      <TrustForm trust={settings.trust} />
      <Issuers issuers={settings.issuers} />
      <Backup settings={settings} />
    </main>
  );
}

mountPage(t('optionsTitle'), <Options />);
