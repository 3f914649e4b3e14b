import { afterAll, beforeEach, expect, test } from 'vitest';
import { defaultSettings } from '../../src/protocol/settings.ts';
import { askFrom, findPage, openExtension, until } from '../support/browser.ts';
import { lockAndBind, openSite, viaFetch, viaImage } from '../support/lock.ts';
import { rowsOf, textOf, textsOf } from '../support/panel.ts';
import { openFirefoxToolbox } from '../support/panel-firefox.ts';
import { bearer, JWT_SECRET, jwt, startScriptedSite } from '../support/panel-site.ts';
import { startAudience } from '../support/servers.ts';
import { accessToken, issuer } from '../support/tokens.ts';

const extension = await openExtension('firefox', { extraPrefsFirefox: { 'network.dns.localDomains': 'app.test' } });
const [site, audience] = await Promise.all([startScriptedSite(), startAudience(issuer)]);
const page = await openSite(extension, site.origin);
const { token: locked } = await lockAndBind(extension, page, [audience.origin]);
await page.bringToFront();
const { showPanel, inWindow } = await openFirefoxToolbox(extension);
const panel = await showPanel();

const press = (name: string) =>
  until(
    () =>
      panel.evaluate((name) => {
        const buttons = [...document.querySelectorAll('button, .grid-body [role=row]')];
        const target = buttons.find((one) => one.ariaLabel === name || one.textContent.includes(name));
        target?.click();
        return !!target;
      }, name),
    name,
  );

beforeEach(async () => {
  await press('Requests');
  await press('Clear');
});
afterAll(() => Promise.all([extension.browser.close(), site.close(), audience.close()]));

test('shows the confirmation that the network layer added', async () => {
  expect(await viaImage(page, `${audience.origin}/pixel.gif?authorization=${locked}`)).toBe('load');
  await press('/pixel.gif');
  await expect.poll(() => textsOf(panel, '.side-by-side .verdict')).toEqual(['valid', 'valid']);
});

test('clears on navigation, and reads a long body on a site with no host permission', async () => {
  await viaFetch(page, '/before', bearer(accessToken()));
  await expect.poll(() => rowsOf(panel)).toHaveLength(1);
  await page.goto(site.originOf('app.test'));
  site.answers.set('/login', { body: JSON.stringify({ padding: '. '.repeat(20_000), token: accessToken() }) });
  await page.evaluate(() => fetch('/login').then((response) => response.text()));
  await expect.poll(() => rowsOf(panel)).toMatchObject([{ url: expect.stringContaining('/login'), verdict: 'valid' }]);
});

test('finds an unfinished request, and tokens in storage, when asked', async () => {
  site.answers.set('/stalled', { unfinished: true });
  await viaFetch(page, '/stalled', bearer(accessToken()));
  await until(async () => (await press('Refresh unfinished')) && (await rowsOf(panel)).length === 1, 'the request');
  await page.evaluate((token) => localStorage.setItem('auth', token), await jwt());
  await press('Scan storage');
  await expect.poll(async () => (await rowsOf(panel)).at(-1)).toMatchObject({ source: 'localStorage: auth' });
});

test('signs, and follows the theme', async () => {
  await press('Sign');
  await press('Generate a test key and sign');
  await expect.poll(() => textOf(panel, '.new-token .verdict')).toBe('valid');
  await inWindow(`Services.prefs.setStringPref('devtools.theme', 'dark')`);
  await expect.poll(() => panel.evaluate(() => document.documentElement.dataset.theme)).toBe('dark');
});

test('opens the options, and follows a key saved there', async () => {
  await viaFetch(page, '/jwt', bearer(await jwt()));
  await expect.poll(() => rowsOf(panel)).toMatchObject([{ verdict: 'unverified' }]);
  await press('Trusted keys and options');
  const options = await until(() => findPage(extension.browser, '/options/'), 'the options');
  await askFrom(options, 'save-settings', { trust: { ...defaultSettings().trust, jwtKeys: [JWT_SECRET] } });
  await expect.poll(() => rowsOf(panel)).toMatchObject([{ verdict: 'valid' }]);
});
