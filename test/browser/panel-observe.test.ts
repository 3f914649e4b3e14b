import type { Frame } from 'puppeteer-core';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { openExtension, stopWorker } from '../support/browser.ts';
import { viaFetch } from '../support/lock.ts';
import { click, clickRow, fill, openDevTools, rowsOf, textOf, textsOf } from '../support/panel.ts';
import { bearer, jwt, startScriptedSite, TEST_HOSTS } from '../support/panel-site.ts';
import { accessToken } from '../support/tokens.ts';

const [extension, site] = await Promise.all([openExtension('chromium', TEST_HOSTS), startScriptedSite()]);
const page = await extension.browser.newPage();
await page.goto(site.originOf('app.test'));
const opened = await openDevTools(extension, page);
let panel: Frame;

const paths = async () => (await rowsOf(panel)).map(({ url }) => /\/[\w-]*/.exec(url)[0]);
const captions = () => textsOf(panel, '.report > header .muted');

afterAll(async () => {
  await extension.browser.close();
  site.close();
});

beforeEach(async () => {
  if (!panel) return;
  await click(panel, 'Requests');
  await click(panel, 'Clear');
});

test('lists requests from before it was first shown, on a site with no host permission', async () => {
  const issued = await jwt();
  site.answers.set('/login', { body: JSON.stringify({ access_token: issued }) });
  await page.evaluate(() => fetch('/login').then((response) => response.text()));
  await viaFetch(page, '/no-token');
  await viaFetch(page, '/early', bearer(accessToken()));
  panel = await opened.showPanel();

  await expect
    .poll(() => rowsOf(panel))
    .toMatchObject([
      { method: 'GET', url: expect.stringMatching(/^app\.test:\d+\/login$/), formats: 'JWT', verdict: 'unverified' },
      { url: expect.stringContaining('/early'), status: '200', formats: 'EAT', verdict: 'valid' },
    ]);
  expect(await panel.evaluate(() => chrome.permissions.contains({ origins: ['http://app.test/*'] }))).toBe(false);
});

test('finds tokens in every place of a request and its response', async () => {
  const [path, query, header, cookie, body, setCookie, answer] = await Promise.all(
    Array.from({ length: 7 }, () => jwt()),
  );
  site.answers.set(`/everywhere/${path}`, {
    headers: { 'Set-Cookie': `next=${setCookie}; HttpOnly; Path=/nowhere` },
    body: JSON.stringify({ id_token: answer }),
  });
  await extension.browser.setCookie({ name: 'session', value: cookie, domain: 'app.test', path: '/everywhere' });
  const init = { method: 'POST', headers: { 'X-Auth': header }, body: JSON.stringify({ refresh: body }) };
  await page.evaluate((url, init) => fetch(url, init).then((r) => r.text()), `/everywhere/${path}?t=${query}`, init);

  await clickRow(panel, '/everywhere');
  await click(panel, 'Show more (2 left)');
  await expect
    .poll(async () => (await captions()).map((caption) => caption.toLowerCase()).sort())
    .toEqual([
      'received in "id_token" in the body',
      'received in the next cookie',
      'sent in "refresh" in the body',
      'sent in the path',
      'sent in the session cookie',
      'sent in the t parameter',
      'sent in the x-auth header',
    ]);
});

test('follows the messages of a socket that stays open', async () => {
  await page.evaluate(async () => {
    window.socket = new WebSocket(`ws://${location.host}/live`);
    await new Promise((resolve) => socket.addEventListener('open', resolve));
  });
  const send = (token) => page.evaluate((token) => socket.send(JSON.stringify({ token })), token);
  await send(await jwt());
  await expect.poll(() => rowsOf(panel)).toMatchObject([{ status: '101', formats: 'JWT' }]);
  await send(accessToken());
  await expect.poll(() => rowsOf(panel)).toMatchObject([{ formats: 'JWT, EAT' }]);
  await page.evaluate(() => socket.close());
});

test('is not held up by a body that never arrives', async () => {
  site.answers.set('/stalled', { unfinished: true });
  await viaFetch(page, '/stalled', bearer(accessToken()));
  await viaFetch(page, '/after', bearer(accessToken()));
  await expect.poll(paths).toEqual(['/stalled', '/after']);
});

test('shows each distinct token once, with where it came from and went', async () => {
  const token = await jwt({ sub: 'ada' });
  site.answers.set('/issue', { body: JSON.stringify({ token }) });
  await page.evaluate(() => fetch('/issue').then((response) => response.text()));
  for (const path of ['/one', '/two', '/three']) await viaFetch(page, path, bearer(token));
  await click(panel, 'Tokens');
  await expect
    .poll(() => rowsOf(panel))
    .toMatchObject([
      { source: expect.stringContaining('/issue'), hosts: expect.stringContaining('app.test'), count: '3×' },
    ]);

  await clickRow(panel, 'JWT');
  await click(panel, `GET ${site.originOf('app.test').slice(7)}/two`);
  await expect.poll(() => textOf(panel, '[role=row][aria-selected=true]')).toContain('/two');
});

test('scans local and session storage when asked', async () => {
  const tokens = [await jwt(), accessToken()];
  await page.evaluate(([local, session]) => {
    localStorage.setItem('auth', JSON.stringify({ user: { token: local } }));
    localStorage.setItem('theme', 'dark');
    sessionStorage.setItem('length', session);
  }, tokens);
  await click(panel, 'Scan storage');
  await expect
    .poll(() => rowsOf(panel))
    .toMatchObject([
      { kind: 'JWT', source: 'localStorage: auth' },
      { kind: 'EAT client-signed', source: 'sessionStorage: length' },
    ]);
  expect(await textOf(panel, '.status-bar')).toContain('2 tokens in 3 storage keys');
});

test('filters by text, format, verdict and problems', async () => {
  await page.goto(site.origin);
  await viaFetch(page, '/good', bearer(accessToken({ sub: 'Grace' })));
  await viaFetch(page, '/old', bearer(accessToken({ iat: 1000, exp: 2000 })));
  await viaFetch(page, '/other', bearer(await jwt()));
  await expect.poll(paths).toEqual(['/good', '/old', '/other']);

  await fill(panel, '.filter', 'grace');
  await expect.poll(paths).toEqual(['/good']);
  await fill(panel, '.filter', 'nothing like it');
  await click(panel, 'Show all');
  await panel.select('[aria-label=Format]', 'jwt');
  await expect.poll(paths).toEqual(['/other']);
  await panel.select('[aria-label=Format]', '');
  await panel.select('[aria-label=Verdict]', 'valid');
  await expect.poll(paths).toEqual(['/good']);
  await panel.select('[aria-label=Verdict]', '');
  await click(panel, 'Problems only');
  await expect.poll(paths).toEqual(['/old']);
  await click(panel, 'Problems only');
});

test('records nothing new while paused', async () => {
  await click(panel, 'Pause');
  await viaFetch(page, '/missed', bearer(accessToken()));
  await click(panel, 'Resume');
  await viaFetch(page, '/kept', bearer(accessToken()));
  await expect.poll(paths).toEqual(['/kept']);
});

test('clears on navigation unless asked not to, and never on a change of address within the page', async () => {
  await viaFetch(page, '/first', bearer(accessToken()));
  await page.evaluate(() => history.pushState(null, '', '/route'));
  await viaFetch(page, '/second', bearer(accessToken()));
  await expect.poll(paths).toEqual(['/first', '/second']);

  await page.goto(`${site.origin}/callback?id_token=${await jwt()}`, { waitUntil: 'load' });
  await expect.poll(async () => (await paths()).filter((path) => path !== '/favicon')).toEqual(['/callback']);

  await click(panel, 'Preserve log');
  await page.goto(site.originOf('app.test'));
  await viaFetch(page, '/third', bearer(accessToken()));
  await expect.poll(async () => (await paths()).filter((path) => path !== '/favicon')).toEqual(['/callback', '/third']);
  await click(panel, 'Preserve log');
});

test('goes on after the service worker has stopped, and stores no token', async () => {
  await stopWorker(page);
  const token = accessToken();
  await viaFetch(page, '/later', bearer(token));
  await expect.poll(() => rowsOf(panel)).toMatchObject([{ verdict: 'valid' }]);

  const stored = await panel.evaluate(async () => [
    await chrome.storage.local.get(null),
    await chrome.storage.session.get(null),
    { ...localStorage, ...sessionStorage },
    await indexedDB.databases(),
  ]);
  expect(stored.slice(2)).toEqual([{}, []]);
  expect(JSON.stringify(stored)).not.toContain(token);
});
