import { encode } from '@auth/core/jwt';
import { afterAll, expect, test } from 'vitest';
import { axeProblems, openExtension } from '../support/browser.ts';
import { openSite, viaFetch } from '../support/lock.ts';
import { click, clickRow, fill, openPanel, rowsOf, textOf, textsOf } from '../support/panel.ts';
import { bearer, startScriptedSite } from '../support/panel-site.ts';
import { issuerKey, present } from '../tokens/sd-jwts.ts';

const [extension, site] = await Promise.all([openExtension(), startScriptedSite()]);
const page = await openSite(extension, site.origin);
const { panel } = await openPanel(extension, page);
afterAll(() => Promise.all([extension.browser.close(), site.close()]));

test("an SD-JWT's disclosed claims are marked, and its issuer's key makes it valid", async () => {
  await viaFetch(page, '/credential', bearer(await present()));
  await clickRow(panel, '/credential');
  await expect
    .poll(() => textsOf(panel, '.claims > div:has(.disclosed) dt'))
    .toEqual(['address.city', 'nationalities', 'given_name']);
  await fill(panel, '.try-key', issuerKey);
  await expect.poll(() => textsOf(panel, '.report > header .verdict')).toEqual(['valid', 'valid']);
  expect(await axeProblems(panel)).toEqual([]);
});

test("an Auth.js cookie is read with the app's secret, which can be kept", async () => {
  const [secret, salt] = ['a secret of the shop, long enough', 'authjs.session-token'];
  const token = await encode({ token: { email: 'zoe@shop.example' }, secret, salt });
  await page.evaluate((cookie) => Object.assign(document, { cookie }).title, `${salt}=${token}`);
  await viaFetch(page, '/account');
  await clickRow(panel, '/account');
  await expect.poll(() => textOf(panel, '.split-detail')).toContain("the app's AUTH_SECRET");
  await fill(panel, '.try-key', `AUTH_SECRET="${secret}"`);
  await expect.poll(() => textOf(panel, '.claims')).toContain('zoe@shop.example');
  await click(panel, 'Trust it from now on');
  await expect.poll(async () => (await rowsOf(panel)).at(-1).verdict).toBe('valid');
});
