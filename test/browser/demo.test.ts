import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { launchBrowser } from '../../scripts/browser.ts';
import { type Demo, startDemo } from '../../src/demo/start-demo.ts';
import { axeProblems, type Extension, openExtension, press, until } from '../support/browser.ts';
import { decide, openSite } from '../support/lock.ts';
import { BROWSERS } from '../support/suite.ts';

let demo: Demo;
beforeAll(async () => {
  demo = await startDemo({ port: 0 });
});
afterAll(() => demo.close());

const text = (page, id: string) => page.$eval(`#${id}`, ({ textContent }) => textContent);

describe.each(BROWSERS)('the demo in %s', (name) => {
  let extension: Extension;
  beforeAll(async () => {
    extension = await openExtension(name);
  });
  afterAll(() => extension.browser.close());

  test.each(['hls', 'plain'])('plays with the %s player, and a copied URL is refused', async (mode) => {
    const page = await openSite(extension, demo.site);
    await page.select('#mode', mode);
    await press(page, 'Play');
    await decide(extension, 'Approve');
    await page.bringToFront();
    await until(() => page.$eval('video', ({ currentTime }) => currentTime > 1), 'the video to play');
    await expect.poll(() => text(page, 'accepted')).not.toBe('0');
    expect(await text(page, 'refused')).toBe('0');
    expect(await text(page, 'status')).toContain('extension holds the key');

    const [url] = /http[^"]+/.exec(await page.$eval('#curl', ({ value }) => value));
    const copied = await fetch(url);
    expect([copied.status, (await copied.json()).code]).toEqual([401, 'confirmation-missing']);
    await press(page, 'Try the copied URL');
    await expect.poll(() => text(page, 'tried')).toContain('401');
    await expect.poll(() => text(page, 'refused')).toBe('2');
    if (name === 'chromium') expect(await axeProblems(page)).toEqual([]);

    await press(page, 'End the lock');
    await expect.poll(() => text(page, 'status')).toContain('The lock has ended');
    await page.close();
  });
});

test('the demo plays without the extension, and says who holds the key', async () => {
  const browser = await launchBrowser('chromium');
  try {
    const page = await browser.newPage();
    await page.goto(demo.site);
    await page.waitForSelector('#missing', { visible: true });
    expect(await page.$eval('#plain', ({ disabled }) => disabled)).toBe(true);
    await press(page, 'Play');
    await until(() => page.$eval('video', ({ currentTime }) => currentTime > 0.5), 'the video to play');
    expect(await text(page, 'status')).toContain('This page holds the key');
    expect(await text(page, 'refused')).toBe('0');
    await press(page, 'Try the copied URL');
    await expect.poll(() => text(page, 'tried')).toContain('401: confirmation-missing');
  } finally {
    await browser.close();
  }
});

test('the demo serves ranges, and no file outside its folders', async () => {
  const { token } = await (await fetch(`${demo.site}/api/token?aek=0x${'1'.repeat(40)}`)).json();
  const get = (file: string, headers = {}) =>
    fetch(`${demo.media}/faulty/ignores-confirmation/${file}?authorization=${token}`, { headers });
  const part = await get('clip.mp4', { Range: 'bytes=4-7' });
  expect([part.status, await part.text()]).toEqual([206, 'ftyp']);
  expect((await get('clip.mp4', { Range: 'bytes=99999999-' })).status).toBe(416);
  expect((await get('make.sh')).status).toBe(404);
  expect((await fetch(`${demo.site}/..%2fnode%2fcli.js`)).status).toBe(404);
});
