import { gzipSync } from 'node:zlib';
import type { Browser } from 'puppeteer-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../../scripts/browser.ts';
import { inspect, sign } from '../../src/index.ts';
import { requestLock } from '../../src/page/index.ts';
import { openExtension, sleep } from '../support/browser.ts';
import { bind, decide, openSite, viaFetch, viaXhr } from '../support/lock.ts';
import { bundleForSite, startLibrarySite } from '../support/page-library.ts';
import { startAudience } from '../support/servers.ts';
import { BROWSERS } from '../support/suite.ts';
import { accessToken, issuer, issuerKey, SPACE } from '../support/tokens.ts';

const isHolder = (path: string) => path.startsWith('/holder-');

const ask = (page, request) =>
  page.evaluate(
    (request) =>
      window.library.requestLock(request).then(
        (lock) => {
          window.lock = lock;
          return { holder: lock.holder, aek: lock.aek, pek: lock.pek };
        },
        ({ code }) => ({ code }),
      ),
    request,
  );

test('the holder is at most 30 KB gzipped, and nothing to a site that only detects', async () => {
  const whole = await bundleForSite("import { requestLock } from 'countersign/page'; requestLock({});");
  expect([...whole.values()].reduce((sum, text) => sum + gzipSync(text).length, 0)).toBeLessThanOrEqual(30_000);
  const detecting = await bundleForSite("import { detectCountersign } from 'countersign/page'; detectCountersign();");
  expect(detecting.get('/site.js')).not.toContain('import');
  expect(detecting.get('/site.js').length).toBeLessThan(200);
});

test('requestLock on a server says that it needs a page', () =>
  expect(requestLock({ audiences: [] })).rejects.toMatchObject({ code: 'unavailable' }));

test('the holder never stands in after a denial, nor for a blocked site after a reload', async () => {
  const extension = await openExtension();
  onTestFinished(() => extension.browser.close());
  const site = await startLibrarySite();
  const page = await openSite(extension, site.origin);
  const request = { audiences: ['http://127.0.0.1:9'] };
  for (const button of ['Deny', 'Deny', 'Block this site from asking again']) {
    const outcome = ask(page, request);
    await decide(extension, button);
    expect(await outcome).toEqual({ code: 'denied' });
  }
  await page.reload();
  expect(await ask(page, request)).toEqual({ code: 'denied' });
  expect(site.loaded.filter(isHolder)).toEqual([]);
});

test('without the extension, a DPoP lock is refused, and no app lock stands in', async () => {
  const browser = await launchBrowser('chromium');
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto((await startLibrarySite()).origin);
  const audiences = ['http://127.0.0.1:9'];
  expect(await ask(page, { scheme: 'dpop', audiences })).toEqual({ code: 'unavailable' });
  expect(await ask(page, { scheme: 'mtls', audiences })).toEqual({ code: 'invalid-request' });
});

describe.each(BROWSERS)('a lock held in the page, in %s', (name) => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser(name);
  });
  afterAll(() => browser.close());

  async function open() {
    const [site, audience, page] = await Promise.all([startLibrarySite(), startAudience(issuer), browser.newPage()]);
    onTestFinished(async () => void (await Promise.all([page.close(), audience.close()])));
    await page.goto(site.origin);
    expect(site.loaded.filter(isHolder)).toEqual([]);
    const lock = await ask(page, { audiences: [audience.origin] });
    expect(site.loaded.filter(isHolder)).toHaveLength(1);
    return { page, audience, lock };
  }

  test('confirms fetch and XHR to its audience alone, until it is released', async () => {
    const { page, audience, lock } = await open();
    const other = await startAudience(issuer);
    onTestFinished(other.close);
    const token = accessToken({ cnf: { aek: lock.aek } });
    const headers = { Authorization: `Bearer ${token}` };
    const url = `${audience.origin}/a?authorization=${token}`;
    expect([lock.holder, await bind(page, token)]).toEqual(['page', 'bound']);
    expect(await ask(page, { audiences: [audience.origin, audience.origin] })).toEqual(lock);

    expect(await viaFetch(page, url)).toBe(200);
    expect(await viaFetch(page, `${audience.origin}/a`, { method: 'POST', body: 'x', headers })).toBe(200);
    expect(await viaXhr(page, url)).toBe(200);
    expect(await viaXhr(page, `${audience.origin}/a`, headers, false)).toBe(200);
    expect(await viaFetch(page, `${other.origin}/a`, { headers })).toBe(401);
    expect(other.seen).toMatchObject([{ url: '/a', authorization: headers.Authorization }]);
    expect(await page.evaluate(() => ['countersign' in window, localStorage.length + sessionStorage.length])).toEqual([
      false,
      0,
    ]);

    expect(await page.evaluate(() => window.lock.release().then(() => window.lock.signal.reason.code))).toBe(
      'released',
    );
    expect(await viaFetch(page, url)).toBe(401);
  });

  test('keeps to cnf.ttl in every encoding, and refuses a token for another key', async () => {
    const { page, audience } = await open();
    const key = `0x${Buffer.from(issuerKey).toString('hex')}`;
    for (const encoding of ['j_', 'jc', 'c_', 'cc', 'b_']) {
      const { aek, pek } = await ask(page, { audiences: [audience.origin] });
      const issue = (cnf) => sign('eat', { key, claims: { spc: SPACE, cnf }, form: { encoding } });
      expect(await bind(page, await issue({ aek: issuer }))).toBe('key-mismatch');
      expect(await bind(page, await issue({ pek }))).toBe('bound');
      expect(await bind(page, await issue({ aek, ttl: 25 }))).toBe('bound');
      const { tokens } = await inspect(await page.evaluate(() => window.lock.confirm()));
      expect(tokens[0].claims.exp - tokens[0].claims.iat).toBe(25_000);
      await page.evaluate(() => window.lock.release());
    }
  });

  test('signs anew for a request that comes after the confirmation has lapsed', async () => {
    const { page, audience, lock } = await open();
    const token = accessToken({ cnf: { aek: lock.aek, ttl: 3 } });
    await bind(page, token);
    await sleep(3100);
    expect(await viaXhr(page, `${audience.origin}/a?authorization=${token}`, {}, false)).toBe(200);
  });

  test('learns the clock of an audience that exposes Date', async () => {
    const { page, audience, lock } = await open();
    audience.clock.offset = 300_000;
    const token = accessToken({ cnf: { aek: lock.aek } });
    await bind(page, token);
    expect(await viaFetch(page, `${audience.origin}/a?authorization=${token}`)).toBe(200);
    expect(audience.seen.map(({ status }) => status)).toEqual([401, 200]);
  });

  test('refuses bad audiences and bad tokens with the extension’s codes', async () => {
    const { page, lock } = await open();
    for (const audiences of [[], 'https://a.example', ['https://a.example/path'], ['http://a.example'], [7]]) {
      expect(await ask(page, { audiences })).toEqual({ code: 'invalid-request' });
    }
    const good = accessToken({ cnf: { aek: lock.aek } });
    for (const token of [null, '', 'acl', `Bearer ${good}`, good.slice(0, -9), 'eyJhbGciOiJub25lIn0.e30.']) {
      expect(await bind(page, token)).toBe('invalid-request');
    }
    expect(await bind(page, accessToken())).toBe('key-mismatch');
    expect(await bind(page, accessToken({ iat: 1e12, exp: 1.1e12, cnf: { aek: lock.aek } }))).toBe('expired');
    const wrapped = await sign('eat', {
      claims: { spc: SPACE },
      form: { type: 'client', embed: good, signature: 'unsigned' },
    });
    expect(await bind(page, wrapped)).toBe('bound');
  });
});
