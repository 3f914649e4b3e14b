import { describe, expect, test } from 'vitest';
import { askFrom, until } from '../support/browser.ts';
import { bind, lockAndBind, viaFetch, viaImage, viaVideo, viaWorker, viaXhr } from '../support/lock.ts';
import { BROWSERS, lockSuite } from '../support/suite.ts';
import { accessToken } from '../support/tokens.ts';
import { inWorker, sessionRules } from '../support/worker.ts';

const CONFIRMATION = /^confirmation accsjc\w+$/;

describe.each(BROWSERS)('injection in %s', (name) => {
  const suite = lockSuite(name);
  const locked = async () => {
    const { extension, page, audience } = suite;
    const { token, aek } = await lockAndBind(extension, page, [audience.origin]);
    return { page, audience, token, aek, media: audience.origin, bearer: { Authorization: `Bearer ${token}` } };
  };

  test('a token in the URL is confirmed in the header, on every kind of request, with no preflight', async () => {
    const { page, audience, media, token } = await locked();
    const query = `?authorization=${token}`;
    expect(await viaFetch(page, `${media}/a${query}`)).toBe(200);
    expect(await viaFetch(page, `${media}/t/${token}/a`)).toBe(200);
    expect(await viaXhr(page, `${media}/a${query}`)).toBe(200);
    expect(await viaXhr(page, `${media}/a${query}`, {}, false)).toBe(200);
    expect(await viaImage(page, `${media}/a.gif${query}`)).toBe('load');
    expect(await viaVideo(page, `${media}/clip.mp4${query}`)).toBe('loadeddata');
    expect(await viaWorker(page, `${media}/a${query}`)).toBe(200);
    await viaFetch(page, `${media}/a${query}`, { mode: 'no-cors' });
    const event = await page.evaluate(
      (url) =>
        new Promise((resolve) =>
          new EventSource(url).addEventListener('message', ({ data, target }) => resolve(data, target.close())),
        ),
      `${media}/events${query}`,
    );
    expect(event).toBe('hello');

    expect(audience.seen.length).toBeGreaterThanOrEqual(9);
    for (const { status, authorization, url } of audience.seen) {
      expect({ status, authorization }).toEqual({ status: 200, authorization: expect.stringMatching(CONFIRMATION) });
      expect(url).not.toContain('accsjc');
    }
    expect(new Set(audience.seen.map(({ authorization }) => authorization)).size).toBe(1);
    expect(audience.preflights).toEqual([]);
  });

  test('a Bearer copy of the token in the URL is replaced', async () => {
    const { page, audience, media, token, bearer } = await locked();
    expect(await viaFetch(page, `${media}/a?authorization=${token}`, { headers: bearer })).toBe(200);
    expect(await viaXhr(page, `${media}/a?authorization=${token}`, bearer)).toBe(200);
    for (const { authorization } of audience.seen) expect(authorization).toMatch(CONFIRMATION);
  });

  test('a Bearer token is confirmed in the query, replacing an older confirmation', async () => {
    const { page, audience, media, bearer } = await locked();
    const url = `${media}/a?x=%7e+1&authorization=accsjcOLD&y#part`;
    expect([
      await viaFetch(page, url, { headers: bearer }),
      await viaXhr(page, url, bearer),
      await viaXhr(page, url, bearer, false),
    ]).toEqual([200, 200, 200]);
    for (const seen of audience.seen) {
      expect(seen.url).toMatch(/^\/a\?x=%7e\+1&y&authorization=accsjc\w{100,}$/);
      expect(seen.authorization).toBe(bearer.Authorization);
    }
  });

  test('"joined" puts both on one line', async () => {
    const { page, audience, media, bearer, token } = await locked();
    await askFrom(await suite.extension.openUi('options'), 'change-site', {
      origin: suite.site,
      change: { placement: 'joined' },
    });
    await bind(page, token);
    expect([await viaFetch(page, `${media}/a`, { headers: bearer }), await viaXhr(page, `${media}/a`, bearer)]).toEqual(
      [200, 200],
    );
    for (const { url, authorization } of audience.seen) {
      expect(url).toBe('/a');
      expect(authorization).toMatch(new RegExp(`^${bearer.Authorization}, confirmation accsjc\\w+$`));
    }
  });

  test('fetch takes URLs and Request objects, and keeps bodies', async () => {
    const { page, audience, media, bearer } = await locked();
    await page.evaluate(
      async (media, headers) => {
        const form = new FormData();
        form.set('field', 'värde');
        await fetch(new URL('/a?id=url', media), { headers: new Headers(headers) });
        await fetch(`${media}/a?id=iterator`, { headers: Object.entries(headers).values() });
        await fetch(new Request(`${media}/a?id=request`, { method: 'PUT', headers, body: 'héllo' }));
        await fetch(new Request(`${media}/a?id=init`), { method: 'POST', headers, body: form });
        await fetch(`${media}/a?id=empty`, { method: 'DELETE', headers });
        await new Promise((resolve) => {
          const xhr = Object.assign(new XMLHttpRequest(), { onloadend: resolve });
          xhr.open('POST', `${media}/a?id=xhr`);
          xhr.setRequestHeader('Content-Type', 'application/json');
          xhr.setRequestHeader('authorization', headers.Authorization);
          xhr.send('{"a":1}');
        });
      },
      media,
      bearer,
    );
    expect(audience.seen.map(({ status }) => status)).toEqual([200, 200, 200, 200, 200, 200]);
    expect(audience.named('request')).toMatchObject([{ method: 'PUT', body: 'héllo' }]);
    expect(audience.named('xhr')).toMatchObject([{ body: '{"a":1}', contentType: 'application/json' }]);
    const [{ body, contentType }] = audience.named('init');
    expect((await new Response(body, { headers: { 'Content-Type': contentType } }).formData()).get('field')).toBe(
      'värde',
    );
  });

  test('abort works on the wire and while a request waits for the worker', async () => {
    const { page, audience, media, bearer } = await locked();
    await page.evaluate(
      (url, headers) => {
        window.controller = new AbortController();
        window.hung = fetch(url, { headers, signal: window.controller.signal }).catch(({ name }) => name);
      },
      `${media}/hang`,
      bearer,
    );
    await until(() => audience.seen.length === 1);
    expect(await page.evaluate(() => window.controller.abort() ?? window.hung)).toBe('AbortError');

    const waited = await page.evaluate(
      async (url, headers) => {
        // No confirmation is fresh by this clock, so both requests wait.
        Date.now = () => 0;
        const controller = new AbortController();
        const fetched = fetch(url, { headers, signal: controller.signal }).catch((reason) => reason);
        controller.abort('my reason');
        const events = [];
        const xhr = new XMLHttpRequest();
        for (const type of ['abort', 'load', 'error', 'loadend']) xhr.addEventListener(type, () => events.push(type));
        xhr.open('GET', url);
        xhr.setRequestHeader('Authorization', headers.Authorization);
        xhr.send();
        xhr.abort();
        await fetch(url.replace('aborted', 'after'), { headers });
        return [await fetched, events, xhr.readyState];
      },
      `${media}/a?id=aborted`,
      bearer,
    );
    expect(waited).toEqual(['my reason', ['abort', 'loadend'], 0]);
    expect(audience.named('aborted')).toEqual([]);
    expect(audience.named('after')).toMatchObject([{ status: 200 }]);
  });

  test('several tokens can be bound, up to the longest allowed', async () => {
    const { page, media, token, aek } = await locked();
    const padding = Buffer.from(crypto.getRandomValues(new Uint8Array(5300))).toString('base64');
    const long = accessToken({ cnf: { aek }, ctx: { padding } });
    const wrapped = btoa(
      JSON.stringify({ qid: 'iq__2Dm5XRfPGJ8wKkQ1uLbT7nVhYs3c', tok: accessToken({ cnf: { aek } }) }),
    );
    expect(long.length).toBeGreaterThan(7400);
    expect([await bind(page, long), await bind(page, wrapped)]).toEqual(['bound', 'bound']);
    for (const spelled of [token, long, wrapped, encodeURIComponent(wrapped)]) {
      expect(await viaImage(page, `${media}/a.gif?authorization=${spelled}`)).toBe('load');
    }
  });

  test('a site’s own service worker passes requests on with their confirmation', async () => {
    const { page, media, token, bearer } = await locked();
    await page.evaluate(() => navigator.serviceWorker.register('/service-worker.js').then(() => {}));
    await until(() => page.evaluate(() => !!navigator.serviceWorker.controller));
    expect(await viaFetch(page, `${media}/a?authorization=${token}`)).toBe(200);
    expect(await viaFetch(page, `${media}/a`, { headers: bearer })).toBe(200);
    expect(await viaImage(page, `${media}/a.gif?authorization=${token}`)).toBe('load');
  });

  test('other requests behave as they do without the extension', async () => {
    const { page, audience, media } = await locked();
    const behaviour = await page.evaluate(async (url) => {
      const events = [];
      const xhr = new XMLHttpRequest();
      xhr.onreadystatechange = () => events.push(xhr.readyState);
      xhr.open('GET', url);
      xhr.setRequestHeader('Authorization', 'Basic eDp5');
      xhr.send();
      const again = await Promise.try(() => xhr.send()).catch(({ name }) => name);
      await new Promise((resolve) => xhr.addEventListener('loadend', resolve));
      const response = await fetch(url, { headers: { Authorization: 'Bearer someone-else' } });
      const failures = await Promise.all(
        [fetch(), fetch('http://['), fetch(url, { headers: { 'a b': 'c' } })].map((sent) =>
          sent.catch(({ name }) => name),
        ),
      );
      return {
        events,
        again,
        url: response.url,
        failures,
        shape: [fetch.name, fetch.length, xhr.open.name, xhr.open.length],
      };
    }, `${media}/open?q=1`);
    expect(behaviour).toEqual({
      events: [1, 2, 3, 4],
      again: 'InvalidStateError',
      url: `${media}/open?q=1`,
      failures: ['TypeError', 'TypeError', 'TypeError'],
      shape: ['fetch', 1, 'open', 2],
    });
    expect(audience.seen.map(({ url, authorization }) => [url, authorization])).toEqual([
      ['/open?q=1', 'Basic eDp5'],
      ['/open?q=1', 'Bearer someone-else'],
    ]);
  });

  test('warm requests send nothing to the worker', async () => {
    const { page, media, token, bearer } = await locked();
    await page.evaluate(() => {
      window.calls = 0;
      addEventListener('countersign:call', () => window.calls++);
    });
    for (let round = 0; round < 5; round++) {
      await viaFetch(page, `${media}/a?authorization=${token}`);
      await viaXhr(page, `${media}/a`, bearer);
      await page.evaluate(() => window.lock.confirm());
    }
    expect(await page.evaluate(() => window.calls)).toBe(0);
    await bind(page, token);
    expect(await page.evaluate(() => window.calls)).toBe(1);
  });
});

describe('the content script alone', () => {
  const suite = lockSuite('chromium');

  test('injects the header on fetch and XHR when the browser refuses every rule', async () => {
    const { extension, page, audience } = suite;
    await inWorker(
      extension,
      'chrome.declarativeNetRequest.updateSessionRules = () => Promise.reject(new Error("Quota exceeded")); 0',
    );
    const { token } = await lockAndBind(extension, page, [audience.origin]);
    expect(await sessionRules(await extension.openUi('options'))).toEqual([]);

    const url = `${audience.origin}/a.gif?authorization=${token}`;
    expect([await viaFetch(page, url), await viaXhr(page, url)]).toEqual([200, 200]);
    for (const { authorization } of audience.seen) expect(authorization).toMatch(CONFIRMATION);
    expect(await viaImage(page, url)).toBe('error');
  });
});
