// The shipped extension in a test's browser, worked through its own pages as a user would work it.
import { setTimeout as sleep } from 'node:timers/promises';
import type { BrowserContext, CDPSession, Locator, Page } from '@playwright/test';
import labels from '../../public/_locales/en/messages.json' with { type: 'json' };
import { isEnabledByDefault, isSecureOrigin, permissionFor, webOrigin } from '../lock/origins.ts';
import { inPackage } from '../package-root.ts';
import type { Endpoint } from '../protocol/endpoint.ts';
import type { getOverview, getPrompt } from '../protocol/lock-endpoints.ts';
import type { confirmForReplay } from '../protocol/replay-endpoints.ts';
import { fromResult, type Result } from '../protocol/result.ts';
import type { Keys } from '../replay/keys.ts';
import { GET_CHROMIUM } from './launch.ts';

export interface WaitOptions {
  /** How long to wait for the approval window, in milliseconds. Default: 10,000. */
  timeout?: number;
}

export interface ApproveOptions extends WaitOptions {
  /** Ticks “Remember for this site”. */
  remember?: boolean;
}

/** What the approval window showed. */
export interface LockRequest {
  origin: string;
  audiences: string[];
  reason: string;
}

const WAIT_MS = 10_000;
const POLL_MS = 25;

async function until<Value>(probe: () => Value | Promise<Value>, failure: string, timeout = WAIT_MS) {
  const deadline = performance.now() + timeout;
  for (;;) {
    const value = await probe();
    if (value) return value;
    if (performance.now() >= deadline) throw new Error(failure);
    await sleep(POLL_MS);
  }
}

const button = (page: Page, label: keyof typeof labels): Locator =>
  page.getByRole('button', { name: labels[label].message, exact: true });

type InputOf<Asked> = Asked extends Endpoint<infer Input, unknown> ? Input : never;

/** Asks the worker what its own page could. Endpoints come in as types alone, as their schemas need a package. */
async function ask<Asked extends { output?: unknown }>(page: Page, endpoint: string, input: InputOf<Asked>) {
  const message: object = { endpoint, input };
  const result: Result<Asked['output']> = await page.evaluate((sent) => chrome.runtime.sendMessage(sent), message);
  return fromResult(result);
}

function originOf(site: string): string {
  const origin = webOrigin(site);
  if (!origin) throw new TypeError('A site is an http or https address, such as https://shop.example.');
  return origin;
}

export class Extension {
  readonly #context: BrowserContext;
  readonly #id: string;
  readonly #sites = new Map<string, Promise<void>>();
  /** Why the site of a page is not on, for the message that the test gets when no window opens. */
  #obstacle = '';

  private constructor(context: BrowserContext, id: string) {
    this.#context = context;
    this.#id = id;
  }

  /** Resolves once the extension runs, and will be turned on for each site that a page opens. */
  static async install(context: BrowserContext): Promise<Extension> {
    const browser = context.browser();
    if (!browser) throw new Error('countersign/playwright needs a newer Playwright. Update @playwright/test.');
    const session = await browser.newBrowserCDPSession();
    const { id } = await session
      .send('Extensions.loadUnpacked', { path: inPackage('dist/chromium') })
      .catch((error) => {
        throw new Error(
          `This browser (${browser.version()}) cannot load Countersign: ${error.message}\n${GET_CHROMIUM}`,
        );
      });
    const extension = new Extension(context, id);
    // Opening the welcome page is the last thing that the extension does on install.
    const welcome = await until(() => extension.#openPage('welcome'), 'The extension did not start.', 3 * WAIT_MS);
    // Closed while it loads its texts, it leaves Chromium with none for the extension's later pages.
    await welcome.getByRole('heading', { level: 1 }).waitFor({ timeout: 3 * WAIT_MS });
    await welcome.close();
    await extension.#turnOnVisitedSites(session);
    return extension;
  }

  async approve({ remember = false, timeout }: ApproveOptions = {}): Promise<LockRequest> {
    const { window, request } = await this.#prompt(timeout);
    await this.#grant(request.audiences);
    if (remember) await window.getByLabel(labels.approvalRemember.message).check();
    await this.#decide(window, 'approve');
    return request;
  }

  async deny({ timeout }: WaitOptions = {}): Promise<LockRequest> {
    const { window, request } = await this.#prompt(timeout);
    await this.#decide(window, 'deny');
    return request;
  }

  async revoke(site?: string): Promise<void> {
    const origin = site === undefined ? undefined : originOf(site);
    await this.#inPage(this.#urlOf('popup'), async (popup) => {
      const overview = await ask<typeof getOverview>(popup, 'get-overview', { tabId: -1 });
      const count = overview?.locks.filter((lock) => !origin || lock.origin === origin).length ?? 0;
      if (count === 0)
        throw new Error(`There is no lock to revoke${origin ? ` for ${origin}` : ''}. Approve one first.`);
      const cards = popup.getByRole('article', origin ? { name: origin, exact: true } : {});
      for (let left = count - 1; left >= 0; left--) {
        await cards.nth(left).getByRole('button', { name: labels.revoke.message }).click();
        await cards.nth(left).waitFor({ state: 'detached' });
      }
    });
  }

  async turnOn(site: string): Promise<void> {
    const origin = originOf(site);
    if (isEnabledByDefault(origin)) return;
    if (!isSecureOrigin(origin)) throw new Error(`${origin} is plain HTTP, where Countersign stays off. Use HTTPS.`);
    if (!this.#sites.has(origin)) this.#sites.set(origin, this.#addSite(origin));
    await this.#sites.get(origin);
  }

  /** Lends replay the live locks, as the panel does: the worker signs, and the key stays in it. */
  withLocks<Value>(run: (lock: Keys['lock']) => Promise<Value>): Promise<Value> {
    return this.#inPage(this.#urlOf('options'), (page) =>
      run(async (request) => (await ask<typeof confirmForReplay>(page, 'confirm-for-replay', request)) ?? null),
    );
  }

  #urlOf(folder: string): string {
    return `chrome-extension://${this.#id}/src/ui/${folder}/index.html`;
  }

  #openPage(folder: string): Page | undefined {
    return this.#context.pages().find((page) => page.url().startsWith(this.#urlOf(folder)));
  }

  async #inPage<Value>(url: string, run: (page: Page) => Promise<Value>): Promise<Value> {
    const page = await this.#context.newPage();
    try {
      await page.goto(url);
      return await run(page);
    } finally {
      await page.close();
    }
  }

  /** Holds each page's navigation until its site is on, so that the API is there for the page's first script. */
  async #turnOnVisitedSites(session: CDPSession): Promise<void> {
    session.on('Fetch.requestPaused', async ({ requestId, frameId, request }) => {
      // A tab has the id of its top frame.
      const target = await session.send('Target.getTargetInfo', { targetId: frameId }).catch(() => null);
      if (target?.targetInfo.type === 'page') {
        await this.turnOn(request.url).catch((error: Error) => {
          this.#obstacle = ` ${error.message}`;
        });
      }
      // The page may have closed or moved on meanwhile.
      await session.send('Fetch.continueRequest', { requestId }).catch(() => {});
    });
    await session.send('Fetch.enable', { patterns: [{ urlPattern: 'http*', resourceType: 'Document' }] });
  }

  /** Allows hosts in the browser's settings, because Playwright cannot reach the browser's own permission prompt. */
  async #grant(origins: readonly string[]): Promise<void> {
    const hosts = origins.filter((origin) => !isEnabledByDefault(origin)).map(permissionFor);
    if (hosts.length === 0) return;
    await this.#inPage('chrome://extensions', async (page) => {
      for (const host of hosts) {
        await page.evaluate(`chrome.developerPrivate.addHostPermission(...${JSON.stringify([this.#id, host])})`);
      }
    });
  }

  async #addSite(origin: string): Promise<void> {
    await this.#grant([origin]);
    await this.#inPage(this.#urlOf('options'), async (page) => {
      await page.getByLabel(labels.sitesAddress.message).fill(origin);
      await button(page, 'sitesAdd').click();
      const { protocol, hostname, port } = new URL(origin);
      const pattern = `${protocol}//${hostname}:${port || (protocol === 'https:' ? 443 : 80)}/*`;
      const hasScripts = async (): Promise<boolean> => {
        const scripts = await page.evaluate(() => chrome.scripting.getRegisteredContentScripts());
        return scripts.some(({ matches }) => matches?.includes(pattern));
      };
      await until(hasScripts, `Countersign could not be turned on for ${origin}.`);
    });
  }

  async #prompt(timeout = WAIT_MS): Promise<{ window: Page; request: LockRequest }> {
    const failure =
      `No approval window opened within ${timeout} ms.${this.#obstacle} The page must call requestLock() first, and ` +
      'a live or remembered lock needs no approval. If a frame asks, call countersign.turnOn(its origin) beforehand.';
    const window = await until(() => this.#openPage('approval'), failure, timeout);
    await window.waitForLoadState();
    const promptId = new URL(window.url()).searchParams.get('prompt') ?? '';
    const prompt = await ask<typeof getPrompt>(window, 'get-prompt', { promptId });
    if (!prompt) throw new Error('The page withdrew its request for a lock, by closing or navigating.');
    return { window, request: { origin: prompt.origin, audiences: prompt.audiences, reason: prompt.reason } };
  }

  async #decide(window: Page, choice: 'approve' | 'deny'): Promise<void> {
    // The window can close before the click is acknowledged.
    await button(window, choice)
      .click({ timeout: WAIT_MS })
      .catch((error: Error) => {
        if (!/has been closed/.test(error.message)) throw error;
      });
    await until(() => window.isClosed(), 'The approval window stayed open.').catch(async (error: Error) => {
      throw new Error([error.message, ...(await window.getByRole('status').allTextContents())].join(' '));
    });
  }
}
