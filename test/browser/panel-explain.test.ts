import { createRequire } from 'node:module';
import { afterAll, afterEach, beforeEach, expect, test } from 'vitest';
import { startDemo } from '../../src/demo/start-demo.ts';
import { sign } from '../../src/index.ts';
import { defaultSettings } from '../../src/protocol/settings.ts';
import { askFrom, axeProblems, openExtension } from '../support/browser.ts';
import { lockAndBind, openSite, viaFetch, viaImage } from '../support/lock.ts';
import { click, clickRow, copied, fill, openPanel, rowsOf, textOf, textsOf } from '../support/panel.ts';
import { bearer, JWT_SECRET, jwt, startScriptedSite, TEST_HOSTS } from '../support/panel-site.ts';
import { startAudience } from '../support/servers.ts';
import { accessToken, issuer } from '../support/tokens.ts';
import { AKAMAI_KEY, akamai } from '../tokens/signed-urls.ts';

const extension = await openExtension('chromium', TEST_HOSTS);
const [site, audience, demo] = await Promise.all([startScriptedSite(), startAudience(issuer), startDemo({ port: 0 })]);
const page = await openSite(extension, site.origin);
const { panel, devtools, setTheme } = await openPanel(extension, page);

const verdicts = async () => (await rowsOf(panel)).map(({ verdict }) => verdict);
const detail = () => textOf(panel, '.split-detail');

beforeEach(async () => {
  await click(panel, 'Requests');
  await click(panel, 'Clear');
});
afterEach(() => askFrom(panel, 'save-settings', { trust: defaultSettings().trust }));
afterAll(() => Promise.all([extension.browser.close(), site.close(), audience.close(), demo.close()]));

test('shows the confirmation that a network rule added, beside its access token', async () => {
  const { token } = await lockAndBind(extension, page, [audience.origin]);
  expect(await viaImage(page, `${audience.origin}/pixel.gif?authorization=${token}`)).toBe('load');
  await clickRow(panel, '/pixel.gif');
  await expect.poll(() => textsOf(panel, '.side-by-side h3')).toEqual(['EAT client-signed', 'EAT confirmation']);
  expect((await textsOf(panel, '.checks .good')).length).toBeGreaterThan(5);
  expect(await textsOf(panel, '.checks .bad')).toEqual([]);

  await page.evaluate(() => window.lock.release());
  expect(await viaFetch(page, `${audience.origin}/copied?authorization=${token}`)).toBe(401);
  await clickRow(panel, '/copied');
  await expect.poll(() => textsOf(panel, '.checks .bad')).toEqual(['Failed: A confirmation is present']);
  expect(await textOf(panel, '.reason')).toMatch(/^401 .*no confirmation/);
});

test('judges a request when it was sent, and says how the token stands now', async () => {
  await viaFetch(page, '/brief', bearer(accessToken({ exp: Date.now() + 4000 })));
  await clickRow(panel, '/brief');
  await expect.poll(detail).toMatch(/Nowexpired \d+ m?s ago/);
  expect(await verdicts()).toEqual(['valid']);
  expect(await detail()).toMatch(/sent \d+ m?s before its expiry/);
});

test('points out a wrong clock, plain HTTP and one token at several sites', async () => {
  const token = accessToken();
  site.answers.set('/skewed', { headers: { Date: new Date(Date.now() + 600_000).toUTCString() } });
  await viaFetch(page, '/skewed', bearer(accessToken()));
  await viaFetch(page, `${site.originOf('one.test')}/first`, bearer(token));
  await viaFetch(page, `${site.originOf('two.test')}/second`, bearer(token));

  await clickRow(panel, '/skewed');
  await expect.poll(detail).toContain('10 min behind');
  await clickRow(panel, '/second');
  await expect.poll(detail).toContain('also sent to one.test');
  expect(await detail()).toContain('plain HTTP');
});

test('explains a stream whose playlist is signed and whose segments are not', async () => {
  const token = akamai({ startTime: 'now', endTime: undefined, windowSeconds: 600 }).generateACLToken('/film/*');
  const body = '#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\nsegment0.ts\n#EXT-X-ENDLIST\n';
  site.answers.set('/film/index.m3u8', { body, headers: { 'Content-Type': 'application/vnd.apple.mpegurl' } });
  site.answers.set('/film/segment0.ts', { status: 403 });
  await page.addScriptTag({ path: createRequire(import.meta.url).resolve('hls.js/dist/hls.min.js') });
  await page.evaluate((url) => {
    const player = new Hls();
    player.on(Hls.Events.ERROR, () => player.destroy());
    player.loadSource(url);
    player.attachMedia(document.createElement('video'));
  }, `/film/index.m3u8?hdnts=${token}`);

  await clickRow(panel, 'segment0.ts');
  await expect
    .poll(() => textOf(panel, '.reason'))
    .toMatch(/^403 The playlist index.m3u8 is signed, but this segment carries no signature/);
  await clickRow(panel, 'hdnts');
  await expect.poll(detail).toContain('/film/*');
  expect(await detail()).not.toContain('Edit a copy');
  await fill(panel, '.try-key', AKAMAI_KEY);
  await expect.poll(detail).toContain('This key signed the token.');
});

test('checks a key on the spot, and keeps it only when asked', async () => {
  await viaFetch(page, '/jwt', bearer(await jwt()));
  await clickRow(panel, '/jwt');
  await fill(panel, '.try-key', 'some other secret');
  await expect.poll(detail).toContain('The signature is not by this key.');
  await fill(panel, '.try-key', JWT_SECRET);
  await expect.poll(detail).toContain('This key signed the token.');
  expect(await textOf(panel, '.report .verdict')).toBe('valid');
  expect(await verdicts()).toEqual(['unverified']);

  await click(panel, 'Trust it from now on');
  await expect.poll(verdicts).toEqual(['valid']);
});

test('updates the open report when a key is saved in the options', async () => {
  await viaFetch(page, '/sound', bearer(await jwt()));
  await viaFetch(page, '/forged', bearer(await jwt({}, 'not the secret')));
  await clickRow(panel, '/sound');
  const options = await extension.openUi('options');
  await fill(options, '#jwt-0', JWT_SECRET);
  await options.$eval('#jwt-0', (field) => field.form.requestSubmit());

  await expect.poll(verdicts).toEqual(['valid', 'token invalid']);
  expect(await textOf(panel, '.report .verdict')).toBe('valid');
  await options.close();
});

test('shows hostile claims and URLs as text, with hidden characters written out', async () => {
  const markup = '<img src=x onerror=alert(1)>';
  await viaFetch(
    page,
    '/hostile',
    bearer(await jwt({ sub: 'admin\u202Egpj.exe', [markup]: 'a\u0007b', constructor: 1 })),
  );
  await clickRow(panel, '/hostile');
  await expect.poll(detail).toContain('admin\\u202egpj.exe');
  expect(await detail()).toContain(`${markup}a\\u0007b`);
  expect(await panel.$('img')).toBeNull();
});

test('copies the token, its claims and one value', async () => {
  const token = await jwt({ sub: 'ada' });
  await viaFetch(page, '/copy', bearer(token));
  await clickRow(panel, '/copy');
  expect(await copied(panel, devtools, 'Copy token')).toBe(token);
  expect(JSON.parse(await copied(panel, devtools, 'Copy claims'))).toMatchObject({ sub: 'ada' });
  expect(await copied(panel, devtools, 'Copy sub')).toBe('ada');
});

test('is driven by the keyboard, and compares two tokens claim by claim', async () => {
  const shared = { jti: 'same', exp: 4_000_000_000 };
  await viaFetch(page, '/a', bearer(await jwt({ ...shared, scope: 'read', level: 1 })));
  await viaFetch(page, '/b', bearer(await jwt({ ...shared, scope: 'write', level: '1', extra: true })));
  await expect.poll(verdicts).toHaveLength(2);

  await panel.focus('[role=tab][aria-selected=true]');
  await devtools.keyboard.press('ArrowRight');
  await panel.waitForSelector('[role=grid][aria-label=Tokens]').then((grid) => grid.focus());
  await devtools.keyboard.press('ArrowDown');
  await devtools.keyboard.down('Shift');
  await devtools.keyboard.press('ArrowDown');
  await devtools.keyboard.up('Shift');
  await expect.poll(() => textsOf(panel, '.differs')).toEqual(['scope ≠readwrite', 'level ≠1"1"', 'extra ≠absenttrue']);

  await devtools.keyboard.press('Escape');
  await expect.poll(() => panel.$('.split-detail')).toBeNull();
});

test('explains every refusal on the demo’s page', async () => {
  await page.goto(`${demo.site}/formats.html`);
  await page.bringToFront();
  await click(page, 'Send every request');
  await expect.poll(() => textOf(page, '#status')).toContain('Sent 17 requests');
  const refusals = async () =>
    (await rowsOf(panel)).filter(({ status }) => status === '401').map(({ reason }) => reason);
  await expect
    .poll(refusals)
    .toEqual(
      [
        /expired 2 h before/,
        /unsigned|alg/,
        /holds "undefined"/,
        /lost on the redirect/,
        /no confirmation/,
        /confirmation expired/,
        /confirmation is signed by/,
        /EAT.* is invalid/,
        /ETHAuth.* is invalid/,
        /Arianee.* expired/,
        /zauth.* expired/,
      ].map((reason) => expect.stringMatching(reason)),
    );

  await clickRow(panel, '/library');
  await expect.poll(() => textOf(panel, '.report .report > header')).toContain('unverifiedEAT state-channel');
  await click(panel, 'Trust this signer');
  await expect.poll(() => textOf(panel, '.reason')).toBe('200 Every token was valid when the request was sent.');
  expect(await axeProblems(page)).toEqual([]);
});

test.each([
  ['default', 'light', 1280],
  ['dark', 'dark', 380],
] as const)('follows the %s theme, fits the dock, and has no serious axe finding', async (theme, name, width) => {
  await viaFetch(
    page,
    `${audience.origin}/x?authorization=${accessToken({ cnf: { aek: issuer } })}`,
    bearer(await jwt()),
  );
  await setTheme(theme);
  await devtools.setViewport({ width, height: 900 });
  await expect
    .poll(() => panel.evaluate(() => [document.documentElement.dataset.theme, innerWidth]))
    .toEqual([name, width]);

  for (const tab of ['Requests', 'Tokens', 'Paste', 'Sign']) {
    await click(panel, tab);
    if (tab === 'Requests' || tab === 'Tokens') await clickRow(panel, tab === 'Tokens' ? 'JWT' : '/x');
    await panel.waitForSelector(tab === 'Paste' ? '.empty' : tab === 'Sign' ? '.sign select' : '.part-signature');
    expect(await axeProblems(panel)).toEqual([]);
    const overflowing = await panel.$$eval('main, .scroller, .grid', (all) =>
      all.filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.className),
    );
    expect(overflowing).toEqual([]);
  }
});

test('holds a Common Access Token to its address, and a sign-in to its origin', async () => {
  const key = `0x${'4c'.repeat(32)}`;
  const claims = { catu: { path: { 'regex-match': ['^/films/'] } }, catnip: ['192.0.2.0/24'] };
  const cat = await sign('cwt', { key, claims, form: { type: 'cat', alg: 'HS256' } });
  const body = await sign('siwe', { key, claims: { domain: 'shop.example', uri: 'https://shop.example' } });
  await page.goto(site.origin);
  site.answers.set('/music/1.ts', { status: 403 }).set('/sign-in', { status: 401 });
  await viaFetch(page, `/music/1.ts?cat=${cat}`);
  await viaFetch(page, '/sign-in', { method: 'POST', body });

  await clickRow(panel, '/music/1.ts');
  await expect.poll(detail).toContain('catu needs the path to match "^/films/", but it is "/music/1.ts"');
  await fill(panel, '.try-key', key);
  await expect.poll(detail).toContain('This key signed the token.');
  await clickRow(panel, '/sign-in');
  await expect
    .poll(() => textOf(panel, '.reason'))
    .toContain(`is for shop.example, but the request comes from ${site.origin}`);
});
