import { gzipSync } from 'node:zlib';
import type { Page } from 'puppeteer-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { signEat } from '../../src/tokens/eat/sign.ts';
import { addressOf, generateKey } from '../../src/tokens/ethereum/address.ts';
import { askFrom, axeProblems, type Extension, findPage, openExtension, until } from '../support/browser.ts';
import { choose, fill, rowsOf, textOf, textsOf } from '../support/panel.ts';
import { jwt } from '../support/panel-site.ts';
import { BROWSERS } from '../support/suite.ts';
import { accessToken, issuer } from '../support/tokens.ts';
import { inWorker } from '../support/worker.ts';

const entry = (url: string, token: string, at: number) => ({
  startedDateTime: new Date(at).toISOString(),
  request: { method: 'GET', url, headers: [{ name: 'Authorization', value: `Bearer ${token}` }] },
  response: { status: 200, headers: [] },
});
const har = (entries: object[]) => JSON.stringify({ log: { version: '1.2', entries } });

function drop(page: Page, name: string, bytes: Buffer) {
  return page.evaluate(
    (name, base64) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([Uint8Array.from(atob(base64), (char) => char.charCodeAt(0))], name));
      document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
    },
    name,
    bytes.toString('base64'),
  );
}

describe.each(BROWSERS)('the workbench in %s', (name) => {
  let extension: Extension;
  let page: Page;

  beforeAll(async () => {
    extension = await openExtension(name);
    page = await extension.openUi('workbench');
  });
  afterAll(() => extension?.browser.close());

  test('reads a token that was quoted and wrapped, and colours it by part', async () => {
    const token = accessToken({ sub: 'ada' });
    await fill(page, '#pasted', `"${token.replace(/.{64}/g, '$&\n')}"`);
    await expect.poll(() => textOf(page, '.reason')).toBe('The signature is good, and the token is in date.');
    expect(await textOf(page, '.report')).toContain(issuer);
    await expect.poll(() => textOf(page, '.raw .part-prefix')).toBe('acssjc');
    expect(await textOf(page, '.raw')).toBe(token);
    expect(await axeProblems(page)).toEqual([]);
  });

  test('explains a cURL command, a loose pair, and text with no token', async () => {
    await fill(page, '#pasted', `curl https://api.example/x -H 'Authorization: Bearer ${await jwt({ exp: 1000 })}'`);
    await expect.poll(() => textOf(page, '.reason')).toMatch(/Authorization header expired/);

    const key = generateKey();
    const confirmation = signEat({ type: 'confirmation', claims: { iat: Date.now(), exp: Date.now() + 200_000 } }, key);
    await fill(page, '#pasted', `${accessToken({ cnf: { aek: addressOf(key) } })}\n\n${confirmation}`);
    await expect.poll(() => textsOf(page, '.side-by-side .verdict')).toEqual(['valid', 'valid']);

    await fill(page, '#pasted', 'session=0123456789abcdef');
    await expect.poll(() => textOf(page, '.empty h2')).toBe('No token found');
  });

  test('opens a dropped HAR in UTF-16 and gzip, and judges each request at its own time', async () => {
    const iat = Date.UTC(2024, 0, 1);
    const token = accessToken({ iat, exp: iat + 60_000 });
    const text = har([entry('https://a.example/late', token, iat + 99_000), entry('https://a.example/ok', token, iat)]);
    await drop(page, 'saved.har', gzipSync(Buffer.from(`\uFEFF${text}`, 'utf16le')));
    await expect
      .poll(() => rowsOf(page))
      .toMatchObject([
        { url: 'a.example/ok', verdict: 'valid' },
        { url: 'a.example/late', verdict: 'token expired' },
      ]);
    await expect.poll(() => textOf(page, '.message-bar')).toContain('Showing saved.har, with 2 requests');
  });

  test('keeps what it can of a HAR that is cut off, and says so', async () => {
    const entries = ['one', 'two'].map((path) => entry(`https://a.example/${path}`, accessToken(), Date.now()));
    await drop(page, 'cut.har', Buffer.from(har(entries).slice(0, -400)));
    await expect.poll(() => textOf(page, '.message-bar.warn')).toMatch(/cut|ends/);
    expect((await rowsOf(page))[0]).toMatchObject({ url: 'a.example/one' });

    await drop(page, 'cut.har.gz', gzipSync(har(entries)).subarray(0, 200));
    await expect.poll(() => textOf(page, '[role=alert]')).toContain('cut.har.gz could not be read. Its gzip data');
  });

  test('draws only the rows in sight, and says when it drops the oldest', async () => {
    const token = await jwt();
    const entries = Array.from({ length: 10_005 }, (_, index) =>
      entry(`https://a.example/${index}`, token, 1e12 + index),
    );
    await drop(page, 'long.har', Buffer.from(har(entries)));
    await expect.poll(() => textOf(page, '.status-bar')).toMatch(/^10,000 requests.*Dropped the oldest 5 requests/);
    const rows = await rowsOf(page);
    expect(rows[0].url).toBe('a.example/5');
    expect(rows.length).toBeLessThan(80);
    await page.$eval('.grid', (grid) => grid.scrollTo(0, grid.scrollHeight));
    await expect.poll(async () => (await rowsOf(page)).at(-1).url).toBe('a.example/10004');
  });

  test('signs with a generated RSA key', async () => {
    await page.$$eval('[role=tab]', (tabs) => tabs.find((tab) => tab.textContent === 'Sign').click());
    await choose(page, 'Algorithm', 'RS256');
    await page.$eval('.sign .primary', (button) => button.click());
    await expect.poll(() => textOf(page, '.new-token .verdict')).toBe('valid');
    expect(await textOf(page, '.key-card')).toContain('an RSA key');
  });

  if (name === 'chromium') {
    test('opens from the context menu, with no token in its address or left in storage', async () => {
      const token = accessToken();
      // A headless browser draws no menu, so the item's own event is fired. `update` fails for an unknown item.
      const clicked = JSON.stringify({ menuItemId: 'inspect-in-workbench', linkUrl: `https://a.example/?t=${token}` });
      const hasItem = `chrome.contextMenus.update('inspect-in-workbench', {}).then(() => true)`;
      await until(async () => (await askFrom(page, 'get-settings')) && inWorker(extension, hasItem), 'the menu item');
      await page.close();
      await inWorker(extension, `chrome.contextMenus.onClicked.dispatch(${clicked})`);

      const opened = await until(() => findPage(extension.browser, '/workbench/'), 'the workbench');
      await expect.poll(() => textOf(opened, '.raw')).toBe(token);
      expect(await opened.evaluate(() => location.hash + location.search)).toBe('');
      expect(JSON.stringify(await opened.evaluate(() => chrome.storage.session.get(null)))).not.toContain(token);
    });
  }
});
