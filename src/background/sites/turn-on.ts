// Turns a site on once the browser grants access to it. The worker does this, as the browser's prompt closes the popup.
// The browser reports no refusal, so the user's choice waits outside the settings, and the next prompt replaces it.
import browser from 'webextension-polyfill';
import { permissionFor } from '../../lock/origins.ts';
import { expectAccess, settleAccess } from '../../protocol/lock-endpoints.ts';
import { createQueue } from '../queue.ts';
import { restored } from '../restore.ts';
import { serve } from '../serve.ts';
import { writeSite } from '../settings-store.ts';
import { hasAccess } from './access.ts';
import { turnOffSitesWithoutAccess } from './enforce.ts';
import { joinOpenPages } from './scripts.ts';

interface Choice {
  site: string;
  /** All that the prompt asks for. */
  origins: string[];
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
  await writeSite(choice.site, { enabled: true, blocked: false });
  await joinOpenPages((origin) => origin === choice.site);
}

async function expect(origins: string[], site: string | null): Promise<void> {
  const lapsesAt = Date.now() + PROMPT_LIFE_MS;
  await (site ? browser.storage.session.set({ [KEY]: { site, origins, lapsesAt } satisfies Choice }) : forgetChoice());
  const asked = origins.map(permissionFor);
  await turnOffSitesWithoutAccess((origin) => origin !== site && asked.includes(permissionFor(origin)));
  // With access already, there is no prompt and no event.
  await finishIfGranted();
}

export function serveTurningOn(): void {
  serve(expectAccess, ({ origins, site }) => inTurn(() => expect(origins, site)));
  serve(settleAccess, ({ granted }) => inTurn(granted ? finishIfGranted : forgetChoice));
  browser.permissions.onAdded.addListener(() => void inTurn(finishIfGranted));
}
