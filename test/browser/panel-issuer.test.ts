import { afterAll, expect, test } from 'vitest';
import { askFrom, axeProblems, findPage, openExtension, press, until } from '../support/browser.ts';
import { issuerKey, publishing, startProvider, startServer } from '../support/issuers.ts';
import { openSite, viaFetch } from '../support/lock.ts';
import { click, clickRow, fill, openPanel, rowsOf, textOf } from '../support/panel.ts';
import { bearer, startScriptedSite } from '../support/panel-site.ts';
import { preapproveHost } from '../support/worker.ts';

// The extension has no host permission for a subdomain of localhost.
const extension = await openExtension();
const [site, provider, closed, key] = await Promise.all([
  startScriptedSite(),
  startProvider('login.localhost'),
  startServer('closed.localhost'),
  issuerKey('k1'),
]);
const page = await openSite(extension, site.origin);
const { panel, devtools } = await openPanel(extension, page);
afterAll(() => Promise.all([extension.browser.close(), site.close(), provider.close(), closed.close()]));

const verdicts = async () => (await rowsOf(panel)).map(({ verdict }) => verdict);
const remembered = async () => (await askFrom(panel, 'get-settings')).value.settings.issuers;
const buttonFor = (url: string) => `Get the keys from ${new URL(url).host}`;

test('a token from oidc-provider goes from unverified to valid in one click, and its issuer can be remembered', async () => {
  await viaFetch(page, '/mine', bearer(await provider.token()));
  await viaFetch(page, '/other', bearer(await key.sign({ iss: closed.url })));
  await clickRow(panel, '/mine');
  await expect.poll(verdicts).toEqual(['unverified', 'unverified']);
  await expect.poll(() => textOf(panel, '.split-detail')).toContain(buttonFor(provider.url));
  expect(await axeProblems(panel)).toEqual([]);
  expect(provider.keyRequests()).toEqual([]);

  await click(panel, buttonFor(provider.url));
  await expect.poll(verdicts).toEqual(['valid', 'unverified']);
  expect(provider.keyRequests().map(({ path, headers }) => [path, headers.authorization, headers.cookie])).toEqual([
    ['/.well-known/openid-configuration', undefined, undefined],
    ['/jwks', undefined, undefined],
  ]);
  expect([closed.requests, await remembered()]).toEqual([[], []]);

  await click(panel, 'Remember this issuer');
  await expect.poll(remembered).toEqual([provider.url]);
  await provider.rotate();
  const rotated = await provider.token();
  await viaFetch(page, '/rotated', bearer(rotated));
  await expect.poll(verdicts).toEqual(['valid', 'unverified', 'valid']);

  const workbench = await extension.openUi('workbench');
  await fill(workbench, 'textarea', rotated);
  await expect.poll(() => textOf(workbench, '.report .verdict')).toBe('valid');
  const options = await extension.openUi('options');
  await options.waitForSelector('h1');
  await options.locator(`[aria-label="Forget ${provider.url}"]`).click();
  await expect.poll(remembered).toEqual([]);
  await Promise.all([workbench.close(), options.close()]);
  await devtools.bringToFront();
  await expect.poll(verdicts).toEqual(['unverified', 'unverified', 'unverified']);
});

test('the workbench asks for access to an issuer that sends no CORS header, and names a failure', async () => {
  await preapproveHost(extension, 'http://closed.localhost/*');
  closed.answer = (_, response) => response.writeHead(302, { location: provider.url }).end();
  const workbench = await extension.openUi('workbench');
  await fill(workbench, 'textarea', await key.sign({ iss: closed.url }));
  await click(workbench, 'Remember this issuer');
  expect([closed.requests, await remembered()]).toEqual([[], []]);
  await click(workbench, buttonFor(closed.url));
  await press(await until(() => findPage(extension.browser, '/ui/replay/')), 'Allow');
  await workbench.bringToFront();
  await expect.poll(() => textOf(workbench, '.reason')).toContain('no redirect is followed');
  expect(await textOf(workbench, '.report .verdict')).toBe('unverified');

  closed.answer = publishing(closed.url, [key.jwk]);
  await click(workbench, `${buttonFor(closed.url)} again`);
  await expect.poll(() => textOf(workbench, '.report .verdict')).toBe('valid');
  expect(await remembered()).toEqual([closed.url]);
});

test('the panel lists an OAuth error with status 400, and revises a refusal once its token is accepted', async () => {
  await devtools.bringToFront();
  await click(panel, 'Clear');
  const reasons = async () => (await rowsOf(panel)).map(({ reason }) => reason);
  const headers = { 'Content-Type': 'application/json' };
  site.answers.set('/token', { status: 400, headers, body: '{"error":"invalid_grant"}' });
  site.answers.set('/admin', { status: 401 });
  const idToken = bearer(await key.sign({ token_use: 'id' }));
  // DevTools has a body only once the page has read it.
  await page.evaluate(() => fetch('/token').then((response) => response.text()));
  await viaFetch(page, '/admin', idToken);
  await expect.poll(reasons).toEqual([expect.stringContaining('invalid_grant'), expect.stringContaining('ID token')]);
  expect(await verdicts()).toEqual(['refused', 'unverified']);
  await viaFetch(page, '/profile', idToken);
  await expect.poll(async () => (await reasons())[1]).toContain('accepted elsewhere on this server, for GET /profile');
});
