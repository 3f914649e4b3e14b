// The same scenarios in a browser without the extension, at an open server, and under a lock, at the gate.
import type { Browser, Page } from 'puppeteer-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { launchBrowser } from '../../scripts/browser.ts';
import { lockAndBind } from '../support/lock.ts';
import type { Seen } from '../support/servers.ts';
import { BROWSERS, lockSuite } from '../support/suite.ts';
import { runScenarios, type Setup } from './lock-scenarios.ts';

const inUrl = (token: string) => ({ query: `&authorization=${token}`, headers: {} });
const asBearer = (token: string) => ({ query: '', headers: { Authorization: `Bearer ${token}` } });
const asData = (token: string) => ({ query: `&log=${token}`, headers: { Authorization: 'Basic eDp5' } });

/** All of a request but its confirmation, and what the browser chooses at random. */
function essence({ method, url, headers, bytes }: Seen) {
  const boundary = /boundary=(.+)/.exec(headers['content-type'] ?? '')?.[1];
  const { authorization, ...others } = headers;
  if (authorization && !authorization.startsWith('confirmation ')) others.authorization = authorization;
  if (boundary) others['content-length'] &&= 'depends on the boundary';
  const path = url.replace(/&authorization=accsjc\w+$/, '');
  const text = JSON.stringify({ method, path, headers: others, body: bytes.toString('latin1') });
  return JSON.parse(boundary ? text.replaceAll(boundary, 'BOUNDARY') : text);
}

describe.each(BROWSERS)('with and without a lock in %s', (name) => {
  const suite = lockSuite(name);
  let plain: Browser;
  beforeAll(async () => {
    plain = await launchBrowser(name);
  });
  afterAll(() => plain?.close());

  async function observe(page: Page, setup: Setup) {
    const inPage = await page.evaluate(runScenarios, setup);
    // Whether an `unlogged` one reaches the server, or is sent again on a new connection, is a race in any browser.
    const log = suite.audience.seen.splice(0).filter(({ url }) => !url.includes('id=unlogged'));
    const refused = log.filter(({ status }) => status !== 200);
    return {
      inPage,
      atServer: log.filter((entry) => !refused.includes(entry)).map(essence),
      refused: [...new Set(refused.map(({ url }) => new URL(url, setup.origin).searchParams.get('id')))],
    };
  }

  // A redirect drops the query, so its target is refused once before it is asked for with a confirmation.
  const REDIRECTS = ['fetch-redirect', 'fetch-redirect-twice', 'xhr-redirect', 'xhr-redirect-twice'];

  test.each([
    { title: 'a token in the URL', carry: inUrl, refused: [] },
    { title: 'a Bearer token', carry: asBearer, refused: REDIRECTS },
    { title: 'a Bearer token, when each request must wait', carry: asBearer, refused: REDIRECTS, waits: true },
    { title: 'a token that is only data, beside Basic credentials', carry: asData, refused: [], ungated: true },
  ])('the page and the server see the same, with $title', async ({ carry, refused, waits, ungated }) => {
    const { extension, page, audience, site } = suite;
    const { token } = await lockAndBind(extension, page, [audience.origin]);
    const setup = { origin: audience.origin, ...carry(token) };

    audience.door.open = true;
    const control = await plain.newPage();
    await control.goto(site);
    expect(await control.evaluate(() => 'countersign' in window)).toBe(false);
    const without = await observe(control, setup);
    await control.close();
    expect(without.inPage['xhr-body-buffer']).toMatchObject({ status: 200 });
    expect(without.atServer.length).toBeGreaterThan(40);

    audience.door.open = !!ungated;
    // No confirmation is fresh by this clock.
    if (waits) await page.evaluate('Date.now = () => 0; undefined');
    const locked = await observe(page, setup);
    expect.soft(locked.inPage).toEqual(without.inPage);
    expect.soft(locked.atServer).toEqual(without.atServer);
    expect(locked.refused).toEqual(refused);
  });
});
