import { signal } from '@preact/signals';
import type { JSX } from 'preact';
import browser from 'webextension-polyfill';
import { getOverview, type Overview } from '../../protocol/lock-endpoints.ts';
import { ask } from '../kit/ask.ts';
import { Logo, mountPage } from '../kit/page.tsx';
import { t } from '../kit/text.ts';
import { type Declared, readDeclared } from './declared-audiences.ts';
import { LockCard } from './lock-card.tsx';
import './popup.css';
import { SignDpop } from './sign-dpop.tsx';
import { SiteSwitch } from './site-switch.tsx';

const REFRESH_MS = 1000;

interface View extends Overview {
  tabId: number;
  incognito: boolean;
  declared: Declared | undefined;
}

const current = signal<View | null>(null);
/** By origin, and read once: a page must not change the list between the user's reading it and pressing the button. */
const declarations = new Map<string, Promise<Declared | undefined>>();

function declaredBy(origin: string, tabId: number): Promise<Declared | undefined> | undefined {
  if (!declarations.has(origin)) declarations.set(origin, readDeclared(tabId, origin));
  return declarations.get(origin);
}

async function refresh(): Promise<void> {
  const [tab] = await browser.tabs.query({ active: true, currentWindow: true });
  const tabId = tab?.id ?? browser.tabs.TAB_ID_NONE;
  const overview = await ask(getOverview, { tabId });
  const declared = overview.site?.state === 'off' ? await declaredBy(overview.site.origin, tabId) : undefined;
  current.value = { ...overview, declared, tabId, incognito: !!tab?.incognito };
}

function openWorkbench(): void {
  void browser.tabs.create({ url: browser.runtime.getURL('src/ui/workbench/index.html') });
}

function Contents({ site, frames, locks, declared, standing, tabId, incognito }: View): JSX.Element {
  return (
    <main class="stack">
      {site ? (
        <SiteSwitch key={site.origin} {...site} declared={declared} onChange={refresh} />
      ) : (
        <p class="muted">{t('popupNoSite')}</p>
      )}
      {(site?.state === 'on' || site?.state === 'off') && !incognito && (
        <SignDpop
          key={`dpop ${site.origin}`}
          origin={site.origin}
          tabId={tabId}
          standing={site.state === 'on' ? standing : null}
          onChange={refresh}
        />
      )}
      {frames.length > 0 && (
        <details>
          <summary>{t('popupFrames', frames.length)}</summary>
          <div class="stack">
            {frames.map((frame) => (
              <SiteSwitch key={frame.origin} {...frame} onChange={refresh} />
            ))}
          </div>
        </details>
      )}
      <h2>{t('popupLocks')}</h2>
      {locks.length === 0 && <p class="muted">{t('popupNoLocks')}</p>}
      {locks.map((lock) => (
        <LockCard key={lock.id} lock={lock} onChange={refresh} />
      ))}
    </main>
  );
}

function Popup(): JSX.Element {
  return (
    <>
      <header class="row">
        <Logo />
        <h1>{t('name')}</h1>
      </header>
      {current.value && <Contents {...current.value} />}
      <footer class="row spread">
        <button type="button" class="quiet" onClick={openWorkbench}>
          {t('popupWorkbench')}
        </button>
        <button type="button" class="quiet" onClick={() => browser.runtime.openOptionsPage()}>
          {t('options')}
        </button>
      </footer>
    </>
  );
}

mountPage(t('name'), <Popup />);
void refresh();
setInterval(refresh, REFRESH_MS);
