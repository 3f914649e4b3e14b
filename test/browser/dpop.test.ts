import { createHash } from 'node:crypto';
import { calculateJwkThumbprint, decodeJwt, decodeProtectedHeader } from 'jose';
import type { Page } from 'puppeteer-core';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { startDemo } from '../../src/demo/start-demo.ts';
import { LIMITS } from '../../src/protocol/limits.ts';
import { openReplay, run } from '../replay/panel.ts';
import {
  approvalWindow,
  askFrom,
  axeProblems,
  type Extension,
  openExtension,
  press,
  stopWorker,
  until,
} from '../support/browser.ts';
import {
  CLIENT,
  clientCredentials,
  startDpopApi,
  startDpopProvider,
  startDpopSite,
  startStreamApi,
  swaggerFiles,
} from '../support/dpop.ts';
import { askForLock, bind, decide, lockOutcome, openSite, requestLock, viaFetch, viaXhr } from '../support/lock.ts';
import { openPanel, rowsOf, textOf } from '../support/panel.ts';
import { openPopup, pressToolbarButton } from '../support/popup.ts';
import { BROWSERS } from '../support/suite.ts';
import { storedLocks } from '../support/worker.ts';

const site = await startDpopSite();
const provider = await startDpopProvider(site.origin);
const [api, other] = await Promise.all([startDpopApi(provider.url), startDpopApi(provider.url)]);
afterAll(() => Promise.all([site, provider, api, other].map((server) => server.close())));

const audiences = [provider.url, api.origin];
const orders = `${api.origin}/orders`;
const bearer = (token: string) => ({ Authorization: `Bearer ${token}` });
const errors = () => api.seen.map(({ error }) => error);
const newNonce = () => Object.assign(api.settings, { nonce: crypto.randomUUID() });
const tokenIn = async (page: Page) => (await page.evaluate(clientCredentials, provider.url, CLIENT)).access_token;

/** All that a page can see of one XHR. */
const traceXhr = (page: Page, url: string, headers: object, options = {}) =>
  page.evaluate(
    (url, headers, { method = 'GET', body = null, abortAfter, ...properties }) =>
      new Promise((resolve) => {
        const xhr = new XMLHttpRequest();
        const events = [];
        xhr.open(method, url);
        Object.assign(xhr, properties);
        for (const type of ['readystatechange', 'loadstart', 'load', 'error', 'abort', 'timeout', 'loadend']) {
          xhr.addEventListener(type, () => events.push(`${type} ${xhr.readyState}`));
        }
        for (const type of ['loadstart', 'load', 'loadend'])
          xhr.upload.addEventListener(type, () => events.push(`upload ${type}`));
        xhr.onloadend = () =>
          setTimeout(() => {
            const { status, statusText, readyState, response } = xhr;
            const type = xhr.getResponseHeader('content-type');
            resolve({
              events: [...new Set(events)],
              status,
              statusText,
              readyState,
              type,
              response: response?.byteLength ?? response?.size ?? response,
            });
          });
        for (const [name, value] of Object.entries(headers)) xhr.setRequestHeader(name, value);
        xhr.send(body);
        if (abortAfter) setTimeout(() => xhr.abort(), abortAfter);
      }),
    url,
    headers,
    options,
  );

beforeEach(() => {
  Object.assign(api.settings, { exposes: false, neverContent: false, clockOffset: 0 });
  api.seen.length = other.seen.length = 0;
});

describe.each(BROWSERS)('DPoP in %s', (name) => {
  let extension: Extension;
  let page: Page;
  let token: string;
  let jkt: string;
  const inChromium = name === 'chromium';

  beforeAll(async () => {
    extension = await openExtension(name, { acceptInsecureCerts: true });
    page = await openSite(extension, site.origin);
    await askForLock(page, { scheme: 'dpop', audiences, reason: 'Show your orders' });
    const approval = await approvalWindow(extension.browser);
    await until(async () => (await textOf(approval)).includes('Proofs are signed only for'), 'the DPoP wording');
    await decide(extension, 'Approve');
    await lockOutcome(page);
    jkt = await page.evaluate(() => window.lock.jkt);
    token = await tokenIn(page);
  });
  afterAll(() => extension?.browser.close());

  test('client credentials give a token for the lock’s key, and a copied request is refused', async () => {
    const jwk = await page.evaluate(() => window.lock.jwk);
    expect(Object.keys(jwk).sort()).toEqual(['crv', 'kty', 'x', 'y']);
    expect([decodeJwt(token).cnf.jkt, await calculateJwkThumbprint(jwk)]).toEqual([jkt, jkt]);
    expect(await viaFetch(page, `${api.origin}/a%7eb%2f?x=1#y`, { headers: bearer(token) })).toBe(200);
    expect(await viaXhr(page, orders, { Authorization: `DPoP ${token}` })).toBe(200);
    expect(errors()).toEqual(['use_dpop_nonce', null, null]);
    const { authorization, dpop } = api.seen[2].headers;
    expect(decodeProtectedHeader(dpop).jwk).toEqual(jwk);
    expect((await fetch(orders, { headers: { authorization, dpop } })).status).toBe(401);
  });

  test('a pushed request, a code with PKCE and a refresh work across navigations, and an opaque token is bound', async () => {
    const tab = await openSite(extension, site.origin);
    const post = (path: string, form: object) =>
      tab.evaluate(
        (url, form) => fetch(url, { method: 'POST', body: new URLSearchParams(form) }).then((answer) => answer.json()),
        provider.url + path,
        { client_id: 'spa', ...form },
      );
    async function signIn(scope: string) {
      const [code_verifier, redirect_uri] = ['v'.repeat(50), `${site.origin}/`];
      const code_challenge = createHash('sha256').update(code_verifier).digest('base64url');
      const { request_uri } = await post('/request', {
        response_type: 'code',
        scope,
        redirect_uri,
        code_challenge,
        code_challenge_method: 'S256',
      });
      expect(provider.requests.at(-1).headers.dpop).toBeDefined();
      await tab.goto(`${provider.url}/auth?${new URLSearchParams({ client_id: 'spa', request_uri })}`);
      const code = new URL(await tab.evaluate(() => location.href)).searchParams.get('code');
      return post('/token', { grant_type: 'authorization_code', code, code_verifier, redirect_uri });
    }
    const first = await signIn('read');
    if (inChromium) await stopWorker(tab);
    const { access_token: refreshed } = await post('/token', {
      grant_type: 'refresh_token',
      refresh_token: first.refresh_token,
    });
    expect(refreshed).not.toBe(first.access_token);
    for (const each of [first.access_token, refreshed])
      expect(await viaFetch(tab, orders, { headers: bearer(each) })).toBe(200);

    const { access_token: opaque } = await signIn('openid');
    expect(opaque).not.toContain('.');
    expect(await viaXhr(tab, `${provider.url}/me`, bearer(opaque))).toBe(200);
    await tab.close();
    expect(await viaFetch(page, `${provider.url}/me`, { headers: bearer(opaque) })).toBe(200);
  });

  test.each([false, true])(
    'a request is sent again once, whole, and only for a nonce (exposed: %s)',
    async (exposes) => {
      api.settings.exposes = exposes;
      const init = { method: 'POST', headers: bearer(token), body: 'é'.repeat(100_000) };
      newNonce();
      expect(await viaFetch(page, orders, init)).toBe(200);
      newNonce();
      expect((await traceXhr(page, orders, init.headers, { method: 'POST', body: init.body })).status).toBe(200);
      for (const status of [400, 401]) expect(await viaFetch(page, `${orders}?status=${status}`, init)).toBe(status);
      api.settings.neverContent = true;
      expect(await viaFetch(page, orders, init)).toBe(401);
      const asked = 'use_dpop_nonce';
      expect(errors()).toEqual([asked, null, asked, null, null, null, asked, asked]);
      expect(api.seen.filter(({ body }) => body.toString() !== init.body)).toEqual([]);
    },
  );

  test('other requests are left alone', async () => {
    const open = `${api.origin}/open`;
    await viaFetch(page, open, { headers: bearer('not-bound') });
    await viaFetch(page, open, { headers: { ...bearer(token), DPoP: 'mine' } });
    await viaFetch(page, open, {
      method: 'POST',
      headers: { 'Content-Type': 'application/x-www-form-urlencoded' },
      body: 'note=grant_type',
    });
    await viaXhr(page, `${other.origin}/open`, bearer(token));
    expect(
      [...api.seen, ...other.seen].map(({ headers, body }) => [headers.authorization, headers.dpop, `${body}`]),
    ).toEqual([
      ['Bearer not-bound', undefined, ''],
      [`Bearer ${token}`, 'mine', ''],
      [undefined, undefined, 'note=grant_type'],
      [`Bearer ${token}`, undefined, ''],
    ]);
  });

  test('a redirect gets a new proof within the origin, and none outside it', async () => {
    const post = { method: 'POST', headers: bearer(token), body: 'kept' };
    const ended = await page.evaluate(
      (url, init) => fetch(url, init).then(({ status, url, redirected }) => ({ status, url, redirected })),
      `${orders}?status=307&to=/next`,
      post,
    );
    expect(ended).toEqual({ status: 200, url: `${api.origin}/next`, redirected: true });
    expect(await viaFetch(page, `${orders}?status=303&to=/next`, post)).toBe(200);
    expect(api.seen.filter(({ path }) => path === '/next').map(({ method, body }) => `${method} ${body}`)).toEqual([
      'POST kept',
      'GET ',
    ]);

    const away = `${orders}?to=${other.origin}/open`;
    expect([await viaFetch(page, away, { headers: bearer(token) }), await viaXhr(page, away, bearer(token))]).toEqual([
      200, 200,
    ]);
    expect(other.seen.map(({ headers }) => headers.dpop ?? headers.authorization)).toEqual([undefined, undefined]);
    await expect(viaFetch(page, away, { headers: bearer(token), redirect: 'error' })).rejects.toThrow();
    await expect(viaFetch(page, `${orders}?to=data:,x`, { headers: bearer(token) })).rejects.toThrow();
  });

  test('a redirect is followed from the cache too, and keeps the referrer policy', async () => {
    const init = { headers: bearer(token), referrerPolicy: 'no-referrer' };
    const moved = `${orders}?cached&status=301&to=${other.origin}/open`;
    expect([await viaFetch(page, moved, init), await viaFetch(page, moved, init)]).toEqual([200, 200]);
    expect(other.seen.map(({ headers }) => headers.referer)).toEqual([undefined, undefined]);
  });

  test('a request that needs no proof is not held back as its page closes', async () => {
    const tab = await openSite(extension, site.origin);
    await requestLock(tab, { scheme: 'dpop', audiences });
    await tab.evaluate((url) => {
      addEventListener('pagehide', () => {
        fetch(url, { method: 'POST', keepalive: true, body: new URLSearchParams({ left: 'yes' }) });
        fetch(url, { keepalive: true, headers: { Authorization: 'Bearer not-bound' } });
      });
    }, `${api.origin}/open`);
    await tab.goto(`${site.origin}/?next`);
    await expect.poll(() => api.seen.map(({ method }) => method).sort()).toEqual(['GET', 'POST']);
    await tab.close();
  });

  test('a page sees of a proven XHR what it sees of any other', async () => {
    const cases = [
      {},
      { method: 'PUT', body: 'x' },
      ...['json', 'blob', 'arraybuffer', 'document'].map((responseType) => ({ responseType })),
    ];
    for (const options of cases) {
      const plain = await traceXhr(page, `${api.origin}/open`, bearer('not-bound'), options);
      expect(await traceXhr(page, orders, bearer(token), options), JSON.stringify(options)).toEqual(plain);
    }
    const hang = (options: object) => traceXhr(page, `${api.origin}/hang`, bearer(token), options);
    expect(await hang({ timeout: 100 })).toMatchObject({
      status: 0,
      events: ['loadstart 1', 'readystatechange 4', 'timeout 4', 'loadend 4'],
    });
    expect(await hang({ abortAfter: 100 })).toMatchObject({
      readyState: 0,
      events: ['loadstart 1', 'readystatechange 4', 'abort 4', 'loadend 4'],
    });
  });

  test('300 requests at once all succeed, though each must first learn a hidden nonce', async () => {
    newNonce();
    const statuses = await page.evaluate(
      (url, headers) =>
        Promise.all(Array.from({ length: 300 }, () => fetch(url, { headers }).then(({ status }) => status))),
      orders,
      bearer(token),
    );
    expect(statuses).toEqual(Array(300).fill(200));
    // They have not used up the site's calls.
    expect(await requestLock(page, { scheme: 'dpop', audiences })).toHaveProperty('expiresAt');
  });

  test('proof() signs for audiences only, by their clock, and bind() refuses another key’s token', async () => {
    const proof = (request: unknown) =>
      page.evaluate((request) => window.lock.proof(request).catch(({ code }) => code), request);
    const dpop = await proof({ method: 'get', url: `${orders}?page=2`, accessToken: token });
    expect((await fetch(orders, { headers: { authorization: `DPoP ${token}`, dpop } })).status).toBe(200);
    for (const bad of [
      { method: 'GET', url: other.origin },
      { method: 'GET', url: `${api.origin}@${new URL(other.origin).host}/` },
      { method: 'GET', url: `blob:${orders}` },
      { url: orders },
      { method: 'GET' },
      null,
    ]) {
      expect(await proof(bad)).toBe('invalid-request');
    }
    const foreign = `e30.${Buffer.from('{"cnf":{"jkt":"other"}}').toString('base64url')}.x`;
    expect([await bind(page, foreign), await bind(page, 'Bearer x'), await bind(page, 'a~b')]).toEqual([
      'key-mismatch',
      'invalid-request',
      'bound',
    ]);
    expect((await requestLock(page, { scheme: 'mtls', audiences })).code).toBe('invalid-request');

    for (const clockOffset of [-120_000, 0]) {
      Object.assign(newNonce(), { clockOffset });
      await viaFetch(page, orders, { headers: bearer(token) });
      const { iat } = decodeJwt(api.seen.at(-1).headers.dpop);
      expect(Math.abs(iat * 1000 - Date.now() - clockOffset)).toBeLessThan(30_000);
    }
  });

  if (inChromium) {
    test('a stopped worker keeps the key and the nonce, and still hears a new one', async () => {
      await stopWorker(page);
      expect(await viaFetch(page, orders, { headers: bearer(token) })).toBe(200);
      await stopWorker(page);
      newNonce();
      expect(await viaXhr(page, orders, bearer(token))).toBe(200);
      expect(errors()).toEqual([null, 'use_dpop_nonce', null]);
    });

    test('a stream is sent once, and a remembered DPoP lock approves no app lock', async () => {
      const streams = await startStreamApi();
      onTestFinished(streams.close);
      const tab = await openSite(extension, site.origin);
      const request = { scheme: 'dpop', audiences: [streams.origin] };
      await askForLock(tab, request);
      await (await approvalWindow(extension.browser)).locator('input[type=checkbox]').click();
      await decide(extension, 'Approve');
      await lockOutcome(tab);
      await bind(tab, 'opaque');
      const send = () =>
        tab.evaluate(
          (url, headers) =>
            fetch(url, { method: 'POST', headers, body: new Blob(['whole']).stream(), duplex: 'half' }).then(
              ({ status }) => status,
            ),
          streams.origin,
          bearer('opaque'),
        );
      expect([await send(), await send(), streams.bodies]).toEqual([401, 200, ['whole', 'whole']]);

      await tab.evaluate(() => window.lock.release());
      expect(await requestLock(tab, request)).toHaveProperty('expiresAt');
      await tab.evaluate(() => window.lock.release());
      await askForLock(tab, { audiences: request.audiences });
      await decide(extension, 'Deny');
      await tab.close();
    });

    test('the panel shows the request, and tests its endpoint with the live key', async () => {
      const { panel, devtools } = await openPanel(extension, page);
      await viaFetch(page, `${api.origin}/tested`, { headers: bearer(token) });
      await until(async () => (await rowsOf(panel)).some(({ url }) => url.includes('/tested')), 'the row');
      await openReplay(panel, '/tested');
      newNonce();
      const rows = await run(panel, 'Test this endpoint');
      expect(rows.length).toBeGreaterThan(3);
      expect(rows[0].status).toBe(200);
      expect(rows.filter(({ passed }) => !passed)).toEqual([]);
      const audited = await run(panel, 'Audit');
      expect(audited.length).toBeGreaterThan(rows.length);
      expect(audited.filter(({ passed }) => !passed)).toEqual([]);
      await devtools.close();
    });
  }

  test('behind the site’s service worker, a hidden nonce and a redirect work as before', async () => {
    const relayed = await startDpopSite();
    onTestFinished(relayed.close);
    const tab = await openSite(extension, relayed.origin);
    await tab.evaluate(() => navigator.serviceWorker.register('/relay.js').then(() => {}));
    await until(() => tab.evaluate(() => !!navigator.serviceWorker.controller), 'the service worker');
    await askForLock(tab, { scheme: 'dpop', audiences });
    await decide(extension, 'Approve');
    await lockOutcome(tab);
    expect(await viaFetch(tab, `${orders}?to=/next`, { headers: bearer(await tokenIn(tab)) })).toBe(200);
    expect(errors()).toEqual(['use_dpop_nonce', null, null]);
    await tab.evaluate(() => window.lock.release());
    await tab.close();
  });

  if (inChromium) {
    test('past its limits a site is refused, and other sites are not', async () => {
      const busy = await startDpopSite();
      onTestFinished(busy.close);
      const tab = await openSite(extension, busy.origin);
      await askForLock(tab, { scheme: 'dpop', audiences });
      await decide(extension, 'Approve');
      await lockOutcome(tab);
      const outcomes = await tab.evaluate(
        async (url, { callsPerWindow, proofsPerWindow }) => {
          const codeOf = (call) => call.then(() => 'done').catch(({ code }) => code);
          // Twice the limit and more, as a new window may begin on the way.
          const flood = async (limit, call) =>
            (await Promise.all(Array.from({ length: 2 * limit + 1 }, () => codeOf(call())))).includes('rate-limited');
          const binds = await flood(callsPerWindow, () => window.lock.bind('opaque'));
          // These count, but cost no signature.
          const proofs = await flood(proofsPerWindow, () => window.lock.proof({ method: 'GET', url: location.href }));
          return [binds, proofs, await codeOf(fetch(url, { headers: { Authorization: 'Bearer opaque' } }))];
        },
        orders,
        LIMITS,
      );
      expect(outcomes.slice(0, 2)).toEqual([true, true]);
      // A request is refused or signed, and never sent bare.
      expect(api.seen.length > 0).toBe(outcomes[2] !== 'rate-limited');
      expect(api.seen.filter(({ headers }) => !headers.dpop)).toEqual([]);
      expect(await viaFetch(page, orders, { headers: bearer(token) })).toBe(200);
      await tab.evaluate(() => window.lock.release());
      await tab.close();
    });
  }

  test('after a revocation nothing is signed', async () => {
    const ui = await extension.openUi('options');
    const [{ lock }] = await storedLocks(ui);
    await askFrom(ui, 'revoke-lock', { lockId: lock.id });
    await until(() => page.evaluate(() => window.lock.signal.aborted), 'the signal');
    expect(await viaFetch(page, orders, { headers: bearer(token) })).toBe(401);
    expect(api.seen.map(({ headers }) => headers.dpop)).toEqual([undefined]);
    expect(
      await page.evaluate((url) => window.lock.proof({ method: 'GET', url }).catch(({ code }) => code), orders),
    ).toBe('released');
    await ui.close();
  });

  test('from the popup, Swagger UI authorizes and calls the API, and the choice outlasts the lock', async () => {
    const ui = await extension.openUi('options');
    Object.assign(site.files, swaggerFiles(provider.url, api.origin));
    await page.goto(`${site.origin}/swagger/index.html`);
    await viaXhr(page, `${api.origin}/open`);
    const popup = await pressToolbarButton(extension, page);
    await popup.press('Sign DPoP for this site');
    await until(() => popup.evaluate(() => !!document.querySelector('form.dpop')), 'the form');
    const submit = async (picked: string, typed: string) => {
      await popup.evaluate(
        (picked, typed) => {
          document.querySelector(`input[value="${picked}"]`).checked = true;
          document.querySelector('.dpop input[type=text]').value = typed;
        },
        picked,
        typed,
      );
      await popup.press('Start signing');
    };
    await submit(api.origin, 'http://id.example');
    await until(() => popup.evaluate(() => document.body.textContent.includes('Plain HTTP works')), 'the refusal');
    await submit(api.origin, `${provider.url}/token`);
    await until(async () => (await storedLocks(ui)).length > 0, 'the lock');
    await popup.close();

    const click = (selector: string) => until(() => page.$eval(selector, (element) => !element.click()), selector);
    await click('.btn.authorize');
    await page.waitForSelector('input[data-name=clientId]');
    await page.type('input[data-name=clientId]', CLIENT.id);
    await page.type('input[data-name=clientSecret]', CLIENT.secret);
    for (const selector of ['.scopes input', '.modal-btn.authorize']) await click(selector);
    await until(async () => (await textOf(page, '.modal-ux')).includes('Authorized'), 'the token');
    for (const selector of ['.btn-done', '.opblock-summary-control', '.try-out__btn', '.execute'])
      await click(selector);
    expect(await until(() => textOf(page, '.live-responses-table tbody'), 'the answer')).toMatch(/^200.*café/s);

    // As after a restart of the browser: the key is gone, and a page's first script asks for a token.
    await requestLock(page, { scheme: 'dpop', audiences });
    const before = await page.evaluate(() => window.lock.jkt);
    await page.evaluate(() => window.lock.release());
    site.files['/first'] =
      `<script>window.issued = (${clientCredentials})('${provider.url}', ${JSON.stringify(CLIENT)})</script>`;
    await page.goto(`${site.origin}/first`);
    const { access_token: issued } = await page.evaluate(() => window.issued);
    expect(decodeJwt(issued).cnf.jkt).not.toBe(before);
    await page.reload();
    expect(await viaFetch(page, orders, { headers: bearer(issued) })).toBe(200);

    await askFrom(ui, 'revoke-lock', { lockId: (await storedLocks(ui))[0].lock.id });
    await page.reload();
    expect(await page.evaluate(() => window.issued)).toHaveProperty('error');
    expect(await storedLocks(ui)).toEqual([]);
  });

  if (inChromium) {
    test('the demo’s page is refused, then accepted under a lock, and its copy is refused', async () => {
      const demo = await startDemo({ port: 0 });
      try {
        await page.goto(`${demo.site}/dpop.html`);
        await page.bringToFront();
        const says = (text: string) => until(async () => (await textOf(page, '#status')).includes(text), text);
        await press(page, 'Get a token and call the API');
        await says('Refused');
        await press(page, 'Ask for a DPoP lock');
        await decide(extension, 'Approve');
        await says('holds the key');
        await press(page, 'Get a token and call the API');
        await says('Accepted');
        await press(page, 'Send a copy of that request');
        await says('The copy was refused');
        expect(await textOf(page, '#answers li')).toContain('proof-reused');
        expect(await axeProblems(page)).toEqual([]);

        const popup = await openPopup(extension, page);
        await press(popup, 'Sign DPoP for this site');
        await popup.waitForSelector('form.dpop');
        expect(await axeProblems(popup)).toEqual([]);
      } finally {
        await demo.close();
      }
    });
  }
});
