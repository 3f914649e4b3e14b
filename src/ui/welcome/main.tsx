import { signal } from '@preact/signals';
import type { JSX } from 'preact';
import browser from 'webextension-polyfill';
import { Logo, mountPage } from '../kit/page.tsx';
import { t } from '../kit/text.ts';
import './welcome.css';

/** Older Firefox has no event for pinning. */
const REFRESH_MS = 1000;
const pinned = signal(false);

async function refresh(): Promise<void> {
  pinned.value = (await browser.action.getUserSettings()).isOnToolbar === true;
}

/** The end of the browser's toolbar, with the puzzle piece marked. */
function ToolbarSketch(): JSX.Element {
  return (
    <div class="row toolbar" aria-hidden="true">
      <span class="address" />
      {pinned.value && <Logo />}
      <svg viewBox="0 0 24 24" aria-hidden="true">
        <path d="M4 7h4.5a2.5 2.5 0 1 1 4 0H17v4.5a2.5 2.5 0 1 1 0 4V20H4v-4.5a2.2 2.2 0 1 0 0-4z" />
      </svg>
    </div>
  );
}

function Welcome(): JSX.Element {
  return (
    <main class="stack">
      <h1 class="row">
        <Logo size={36} /> {t('welcomeTitle')}
      </h1>
      <p>{t('welcomeLead')}</p>
      <section class="card stack">
        <div class="row spread">
          <h2>{t('welcomePin')}</h2>
          <span role="status">{pinned.value && <span class="badge good">{t('welcomePinned')}</span>}</span>
        </div>
        <p>{t(import.meta.env.FIREFOX ? 'welcomePinFirefox' : 'welcomePinChromium')}</p>
        <ToolbarSketch />
      </section>
      <section class="card stack">
        <h2>{t('welcomeWatch')}</h2>
        <p>{t('welcomeWatchHow')}</p>
      </section>
      <section class="card stack">
        <h2>{t('welcomeInspect')}</h2>
        <p>{t('welcomeInspectHow')}</p>
        <p>
          <a href="../workbench/index.html">{t('popupWorkbench')}</a>
        </p>
      </section>
      <section class="card stack">
        <h2>{t('welcomeDpop')}</h2>
        <p>{t('welcomeDpopHow')}</p>
      </section>
    </main>
  );
}

mountPage(t('welcomeTitle'), <Welcome />);
void refresh();
setInterval(refresh, REFRESH_MS);
