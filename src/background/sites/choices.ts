// Applies the user's choices about sites: those in the settings, and those made in the browser's permission prompts.
import browser from 'webextension-polyfill';
import { isEnabledByDefault, permissionFor } from '../../lock/origins.ts';
import { expectAccess, settleAccess } from '../../protocol/lock-endpoints.ts';
import { changeSite, forgetSite, getSettings, type Standing, saveSettings } from '../../protocol/settings.ts';
import { allLocks, endLock } from '../locks.ts';
import { tabs } from '../pages/tabs.ts';
import { createQueue } from '../queue.ts';
import { reconcile } from '../reconcile.ts';
import { restored } from '../restore.ts';
import { serve } from '../serve.ts';
import { onSettingsChange, openedSettings, removeSite, writeSettings, writeSite } from '../settings-store.ts';
import { startStandingLock } from '../standing.ts';
import { hasAccess, siteState } from './access.ts';
import { joinOpenPages, registerScripts } from './scripts.ts';

async function enforce(): Promise<void> {
  await restored;
  for (const lock of allLocks()) {
    if ((await siteState(lock.origin)) !== 'on' || !(await hasAccess(lock.audiences))) await endLock(lock);
  }
  await Promise.all([reconcile(), registerScripts()]);
}

/** A site that is enabled but has no access would come on, unasked, when its host is granted as someone's audience. */
async function turnOffSitesWithoutAccess(among: (origin: string) => boolean = () => true): Promise<void> {
  await restored;
  for (const [origin, { enabled }] of Object.entries(openedSettings().settings.sites)) {
    if (enabled && among(origin) && !isEnabledByDefault(origin) && !(await hasAccess([origin])))
      await writeSite(origin, { enabled: false });
  }
}

/** Keeps the locks and the scripts within what the settings and the browser's permissions allow. */
export function enforceSiteAccess(): void {
  const onPermissionChange = (): Promise<void> => {
    tabs.forgetSurvey();
    return enforce();
  };
  browser.permissions.onAdded.addListener(() => void onPermissionChange());
  browser.permissions.onRemoved.addListener(() => void onPermissionChange().then(() => turnOffSitesWithoutAccess()));
  onSettingsChange(enforce);
  void enforce();
}

/**
 * A site to turn on once the browser grants access. The worker keeps it, because the browser's prompt closes the popup.
 * The browser reports no refusal, so it waits outside the settings until the next prompt replaces it.
 */
interface Choice {
  site: string;
  /** All that the prompt asks for. */
  origins: string[];
  standing?: Standing | undefined;
  lapsesAt: number;
}

/** In session storage, because the worker may be stopped while the user reads the prompt. */
const KEY = 'site-to-turn-on';
/** A later grant is taken to come from the browser's own settings, not from the prompt. */
const PROMPT_LIFE_MS = 10 * 60_000;
const inTurn = createQueue();

const forgetChoice = (): Promise<void> => browser.storage.session.remove(KEY);

async function finishIfGranted(): Promise<void> {
  const [stored] = await Promise.all([browser.storage.session.get(KEY), restored]);
  const choice = stored[KEY] as Choice | undefined;
  if (!choice || Date.now() >= choice.lapsesAt || !(await hasAccess(choice.origins))) return;
  await forgetChoice();
  const { site, standing } = choice;
  await writeSite(site, { enabled: true, blocked: false, ...(standing && { standing }) });
  if (standing) {
    // An open page that has no lock lets its connection drop, and hears only of a lock that exists.
    await startStandingLock({ origin: site, topOrigin: site, incognito: false });
    await reconcile();
  }
  await joinOpenPages((origin) => origin === site);
}

async function expect(origins: string[], site: string | null, standing?: Standing): Promise<void> {
  const lapsesAt = Date.now() + PROMPT_LIFE_MS;
  await (site
    ? browser.storage.session.set({ [KEY]: { site, origins, standing, lapsesAt } satisfies Choice })
    : forgetChoice());
  const asked = origins.map(permissionFor);
  await turnOffSitesWithoutAccess((origin) => origin !== site && asked.includes(permissionFor(origin)));
  // With access already, there is no prompt and no event.
  await finishIfGranted();
}

export function serveTurningOn(): void {
  serve(expectAccess, ({ origins, site, standing }) => inTurn(() => expect(origins, site, standing)));
  serve(settleAccess, ({ granted }) => inTurn(granted ? finishIfGranted : forgetChoice));
  browser.permissions.onAdded.addListener(() => void inTurn(finishIfGranted));
}

export function serveSettings(): void {
  serve(getSettings, () => restored.then(openedSettings));
  serve(saveSettings, (changes) => restored.then(() => writeSettings(changes)));
  serve(changeSite, ({ origin, change }) => restored.then(() => writeSite(origin, change)));
  serve(forgetSite, ({ origin }) => restored.then(() => removeSite(origin)));
}
