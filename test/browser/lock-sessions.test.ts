import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { inPackage } from '../../src/package-root.ts';
import { approvalWindow, askFrom, type Extension, findPage, openExtension, until } from '../support/browser.ts';
import {
  askForLock,
  bind,
  decide,
  lockAndBind,
  lockOutcome,
  openSite,
  requestLock,
  viaFetch,
  viaImage,
} from '../support/lock.ts';
import { startAudience, startSite } from '../support/servers.ts';
import { BROWSERS, lockSuite } from '../support/suite.ts';
import { accessToken, issuer } from '../support/tokens.ts';
import { storedLocks } from '../support/worker.ts';

/** Installs again, with the permission that a user gives on the browser's extensions page. */
async function allowInPrivate({ name, browser }: Extension) {
  const path = inPackage('dist', name);
  if (name === 'firefox') {
    await browser.connection.send('webExtension.install', {
      extensionData: { type: 'path', path },
      'moz:allowPrivateBrowsing': true,
    });
  } else
    await (await browser.target().createCDPSession()).send('Extensions.loadUnpacked', {
      path,
      enableInIncognito: true,
    });
}

async function approveAndRemember(extension: Extension, page, audiences: string[]) {
  await askForLock(page, { audiences });
  await (await approvalWindow(extension.browser)).click('[type=checkbox]');
  await decide(extension, 'Approve');
  const { aek } = await lockOutcome(page);
  const token = accessToken({ cnf: { aek } });
  expect(await bind(page, token)).toBe('bound');
  return { aek, token };
}

describe.each(BROWSERS)('a private window in %s', (name) => {
  const suite = lockSuite(name);

  test('shares no lock and no remembered decision, and its lock ends with it', async () => {
    const { extension, audience, site } = suite;
    await allowInPrivate(extension);
    const ui = await extension.openUi('options');
    const page = await openSite(extension, site);
    const normal = await approveAndRemember(extension, page, [audience.origin]);

    const windowId = await ui.evaluate(
      async (url) => (await chrome.windows.create({ url, incognito: true })).id,
      `${site}/private`,
    );
    const hidden = await until(() => findPage(extension.browser, '/private'), 'the private window');
    await until(() => hidden.evaluate(() => document.readyState === 'complete'));
    const secret = await lockAndBind(extension, hidden, [audience.origin]);
    expect(secret.aek).not.toBe(normal.aek);

    let serial = 0;
    const outcomes = async (where, { token }) => {
      const url = `${audience.origin}/a.gif?authorization=${token}&n=${serial++}`;
      return [await viaFetch(where, url), await viaImage(where, url)];
    };
    expect(await outcomes(hidden, secret)).toEqual([200, 'load']);
    expect(await outcomes(page, normal)).toEqual([200, 'load']);
    audience.seen.length = 0;
    await outcomes(hidden, normal);
    await outcomes(page, secret);
    expect(audience.seen.map(({ authorization }) => authorization)).toEqual([null, null, null, null]);

    await ui.evaluate((id) => chrome.windows.remove(id), windowId);
    await expect.poll(async () => (await storedLocks(ui)).map(({ lock }) => lock.key.aek)).toEqual([normal.aek]);
  });
});

test('a browser restart ends the lock, keeps the settings, and leaves no key on disk', async () => {
  const userDataDir = mkdtempSync(join(tmpdir(), 'countersign-profile-'));
  const [site, audience] = await Promise.all([startSite(), startAudience(issuer)]);
  let extension = await openExtension('chromium', { userDataDir });
  onTestFinished(async () => {
    await Promise.all([extension.browser.close(), site.close(), audience.close()]);
    rmSync(userDataDir, { recursive: true, maxRetries: 5 });
  });
  const { aek, token } = await approveAndRemember(extension, await openSite(extension, site.origin), [audience.origin]);
  const [{ secretKey }] = await storedLocks(await extension.openUi('options'));
  await extension.browser.close();

  const files = readdirSync(userDataDir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => readFileSync(join(parentPath, name)));
  const onDisk = (text: string | Buffer) => files.some((file) => file.includes(text));
  expect(onDisk(`site:${site.origin}`)).toBe(true);
  expect([secretKey, Buffer.from(secretKey, 'hex'), Buffer.from(secretKey, 'utf16le')].some(onDisk)).toBe(false);

  extension = await openExtension('chromium', { userDataDir });
  const page = await openSite(extension, site.origin);
  expect(await viaFetch(page, `${audience.origin}/a?authorization=${token}`)).toBe(401);
  expect((await askFrom(await extension.openUi('options'), 'get-overview', { tabId: -1 })).value.locks).toEqual([]);
  expect((await requestLock(page, { audiences: [audience.origin] })).aek).toEqual(expect.not.stringContaining(aek));
  expect(await bind(page, token)).toBe('key-mismatch');
});
