import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Page } from 'puppeteer-core';
import { afterAll, beforeEach, describe, expect, test } from 'vitest';
import { decodeEat } from '../../src/tokens/eat/decode.ts';
import { askFrom, axeProblems, press, stopWorker, until } from '../support/browser.ts';
import { approveLock } from '../support/lock.ts';
import { lockSuite } from '../support/suite.ts';
// What version 1 stored. It never changes: every later build must open it whole.
import storedV1 from './fixtures/settings-v1.json';
import storedV2 from './fixtures/settings-v2.json';

const folder = mkdtempSync(join(tmpdir(), 'countersign-options-'));
afterAll(() => rmSync(folder, { recursive: true }));

const SETTINGS_V1 = {
  confirmationLifeSeconds: 45,
  trust: storedV1.trust,
  sites: {
    'https://shop.example': storedV1['site:https://shop.example'],
    'https://nagging.example': storedV1['site:https://nagging.example'],
    'http://localhost:3000': storedV1['site:http://localhost:3000'],
  },
};
const SETTINGS_V2 = { ...SETTINGS_V1, issuers: storedV2.issuers };

describe('the options', () => {
  const suite = lockSuite('chromium');
  let ui: Page;
  const opened = async () => (await askFrom(ui, 'get-settings')).value;
  const notice = (section: string) =>
    ui.$eval(`[aria-labelledby=${section}] > [role=status]`, ({ textContent }) => textContent);

  /** Starts the worker on these stored values. */
  async function store(values: object) {
    await ui.evaluate((values) => chrome.storage.local.clear().then(() => chrome.storage.local.set(values)), values);
    await stopWorker(suite.page);
    await ui.reload();
    await ui.waitForSelector('h1');
  }

  async function importFile(content: string | Buffer) {
    const path = join(folder, 'import.json');
    writeFileSync(path, content);
    await (await ui.$('[type=file]')).uploadFile(path);
  }

  beforeEach(async () => {
    ui = await suite.extension.openUi('options');
    await store({});
  });

  test('open settings of format version 1 whole, and pass axe in both themes', async () => {
    await store(storedV1);
    expect(await opened()).toMatchObject({ settings: SETTINGS_V1, damaged: [] });
    expect(await ui.evaluate(() => document.body.textContent)).toContain('https://b.example:8443, lasting 24 hours');
    for (const value of ['light', 'dark']) {
      await ui.emulateMediaFeatures([{ name: 'prefers-color-scheme', value }]);
      expect(await axeProblems(ui)).toEqual([]);
    }
  });

  test('open settings of format version 2 whole, and forget an issuer', async () => {
    await store(storedV2);
    expect(await opened()).toEqual({ settings: { version: 2, ...SETTINGS_V2 }, damaged: [] });
    expect(await axeProblems(ui)).toEqual([]);
    await ui.locator(`[aria-label="Forget ${storedV2.issuers[0]}"]`).click();
    await expect.poll(opened).toMatchObject({ settings: { ...SETTINGS_V1, issuers: storedV2.issuers.slice(1) } });
  });

  test('import an export of format version 1 whole, and keep the issuers', async () => {
    await store({ issuers: storedV2.issuers });
    await importFile(JSON.stringify({ version: 1, ...SETTINGS_V1 }));
    await expect.poll(opened).toEqual({ settings: { version: 2, ...SETTINGS_V2 }, damaged: [] });
  });

  test('set the life of confirmations', async () => {
    await ui.locator('[name=life]').fill('7');
    await ui.keyboard.press('Enter');
    await expect.poll(() => notice('lifeTitle')).toBe('Saved.');
    await approveLock(suite.extension, suite.page, [suite.audience.origin]);
    const { claims } = decodeEat(await suite.page.evaluate(() => window.lock.confirm()));
    expect(claims.exp - claims.iat).toBe(7000);
  });

  test('forget a decision, change the placement and unblock', async () => {
    await store({
      ...storedV1,
      'site:http://localhost:3000': { ...storedV1['site:https://shop.example'], blocked: true },
    });
    const row = '[aria-label="http://localhost:3000"]';
    const site = async () => (await opened()).settings.sites['http://localhost:3000'];
    await ui.locator(`${row} ::-p-text(Unblock)`).click();
    await ui.locator(`${row} select`).fill('query');
    await expect.poll(site).toMatchObject({ blocked: false, placement: 'query' });
    await ui.locator(`${row} ::-p-text(Forget)`).click();
    await expect.poll(site).toMatchObject({ remembered: [{ topOrigin: 'https://news.example' }] });
  });

  test.each([
    ['signers', '0x1234', /40 hex digits/],
    ['zauth', 'not a key', /zauth|line 1/i],
    ['jwt-0', '-----BEGIN PUBLIC KEY-----\nAAAA\n-----END PUBLIC KEY-----', /PEM|key/],
    ['rpc', 'ftp://127.0.0.1', /http/],
  ])('refuse a bad value for %s, and keep what was typed', async (field, value, message) => {
    await ui.type(`#${field}`, value);
    await ui.click('[aria-labelledby=trustTitle] [type=submit]');
    await expect.poll(() => notice('trustTitle')).toMatch(message);
    expect(await ui.$eval(`#${field}`, (input) => input.value)).toBe(value);
    expect((await opened()).settings.trust).toEqual({ signers: [], zauthKeys: '', jwtKeys: [], rpcUrl: '' });
  });

  test('export a file that imports again, however it was saved', async () => {
    await store(storedV2);
    const session = await suite.extension.browser.target().createCDPSession();
    await session.send('Browser.setDownloadBehavior', { behavior: 'allow', downloadPath: folder });
    await press(ui, 'Export settings');
    const text = await until(() => readFileSync(join(folder, 'countersign-settings.json'), 'utf8'));
    expect(JSON.parse(text)).toEqual({ version: 2, ...SETTINGS_V2 });

    for (const saved of [
      text,
      `\ufeff${text.replaceAll('\n', '\r\n')}`,
      Buffer.from(`\ufeff${text}`, 'utf16le'),
      Buffer.from(text, 'latin1'),
    ]) {
      await store({});
      await importFile(saved);
      await expect.poll(opened).toMatchObject({ settings: SETTINGS_V2 });
    }
  });

  test.each([
    ['no JSON', 'hello', /not JSON/],
    ['a newer version', '{"version":99}', /newer Countersign/],
    [
      'a bad value',
      JSON.stringify({ version: 1, ...SETTINGS_V1, confirmationLifeSeconds: 1 }),
      /confirmationLifeSeconds/,
    ],
    ['too much', ' '.repeat(6_000_000), /larger than 5 MB/],
  ])('refuse to import %s, and change nothing', async (_, content, message) => {
    await store(storedV1);
    await importFile(content);
    await expect.poll(() => notice('backupTitle')).toMatch(message);
    expect(await ui.evaluate(() => chrome.storage.local.get(null))).toEqual(storedV1);
  });

  test('lose only the damaged settings, and say which', async () => {
    await store({ ...storedV1, confirmationLifeSeconds: 'soon', 'site:https://broken.example': [1] });
    expect((await opened()).settings).toMatchObject({ ...SETTINGS_V1, confirmationLifeSeconds: 60 });
    expect(await ui.$eval('.notice.warn', ({ textContent }) => textContent)).toContain(
      'confirmationLifeSeconds, site:https://broken.example',
    );
  });

  test('say when the store is full, and lose nothing', async () => {
    await store(storedV1);
    await ui.evaluate(async () => {
      const { local } = chrome.storage;
      await local.set({ filler: 'x'.repeat(local.QUOTA_BYTES - (await local.getBytesInUse(null)) - 20) });
    });
    await ui.locator('[name=site]').fill(suite.site);
    await press(ui, 'Add site');
    await expect.poll(() => notice('sitesTitle')).toMatch(/could not save this.*other settings are unchanged/);
    expect((await opened()).settings).toEqual({ version: 2, ...SETTINGS_V1, issuers: [] });
    expect(await approveLock(suite.extension, suite.page, [suite.audience.origin])).toHaveProperty('aek');
  });
});
