import { afterAll, afterEach, beforeAll, beforeEach } from 'vitest';
import type { BrowserName } from '../../scripts/find-program.ts';
import { type Extension, openExtension } from './browser.ts';
import { openSite } from './lock.ts';
import { startAudience, startSite } from './servers.ts';
import { issuer } from './tokens.ts';

export const BROWSERS: BrowserName[] = ['chromium', 'firefox'];

/** One browser for the suite. Each test gets a site and an audience on new ports, and a tab on that site. */
export function lockSuite(name: BrowserName, options = {}) {
  const servers: { close(): Promise<void> }[] = [];
  const keep = <Server extends (typeof servers)[number]>(server: Server) => {
    servers.push(server);
    return server;
  };
  const suite = {
    extension: undefined as unknown as Extension,
    site: '',
    audience: undefined as unknown as Awaited<ReturnType<typeof startAudience>>,
    page: undefined as unknown as Awaited<ReturnType<typeof openSite>>,
    newSite: async (host?: string) => keep(await startSite(host)).origin,
    newAudience: async (host?: string) => keep(await startAudience(issuer, host)),
  };
  let firstPages: unknown[] = [];

  beforeAll(async () => {
    suite.extension = await openExtension(name, options);
    firstPages = await suite.extension.browser.pages();
  });
  beforeEach(async () => {
    suite.site = await suite.newSite();
    suite.audience = await suite.newAudience();
    suite.page = await openSite(suite.extension, suite.site);
  });
  afterEach(async () => {
    for (const page of await suite.extension.browser.pages()) {
      if (firstPages.includes(page)) continue;
      await page.evaluate(() => window.lock?.release()).catch(() => {});
      await page.close().catch(() => {});
    }
    await Promise.all(servers.splice(0).map((server) => server.close()));
  });
  afterAll(() => suite.extension?.browser.close());
  return suite;
}
