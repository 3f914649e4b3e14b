// hls.js in a real browser with the extension, through deploy/nginx.conf and `countersign gate`.
import { createRequire } from 'node:module';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { signConfirmation } from '../../src/schemes/app-lock/confirmation.ts';
import { signEat } from '../../src/tokens/eat/sign.ts';
import { addressOf, generateKey } from '../../src/tokens/ethereum/address.ts';
import { until } from '../support/browser.ts';
import { approveLock, bind } from '../support/lock.ts';
import { FILM, OTHER_FILM, startGate, startNginx, wrapped } from '../support/proxy.ts';
import { BROWSERS, lockSuite } from '../support/suite.ts';
import { accessToken, SPACE } from '../support/tokens.ts';

const HLS = createRequire(import.meta.url).resolve('hls.js/dist/hls.min.js');

let gate: Awaited<ReturnType<typeof startGate>>;
let nginx: Awaited<ReturnType<typeof startNginx>>;
beforeAll(async () => {
  gate = await startGate();
  nginx = await startNginx([gate.port]);
});
afterAll(() => Promise.all([nginx?.stop(), gate?.stop()]));

describe.each(BROWSERS)('through nginx in %s', (name) => {
  const suite = lockSuite(name);

  async function lockedToken() {
    const { aek } = await approveLock(suite.extension, suite.page, [nginx.origin]);
    const issue = async (claims = {}) => {
      const token = accessToken({ qid: FILM, cnf: { aek }, ...claims });
      expect(await bind(suite.page, token)).toBe('bound');
      return token;
    };
    return { token: await issue(), issue };
  }

  /** The page's own view of an answer: its status, and the code of a refusal. */
  const ask = (path: string, authorization?: string) =>
    suite.page.evaluate(
      async (url, authorization) => {
        const response = await fetch(url, { cache: 'no-store', headers: authorization ? { authorization } : {} });
        return response.ok ? '200' : `${response.status} ${(await response.json()).code}`;
      },
      nginx.origin + path,
      authorization,
    );

  test.each(['path', 'header'])(
    'hls.js plays the clip with the token in the %s, and a copy is refused',
    async (place) => {
      const { page, extension } = suite;
      const { token } = await lockedToken();
      const base = `${nginx.origin}${place === 'path' ? `/t/${token}` : ''}/films/${FILM}`;
      await page.bringToFront();
      await page.addScriptTag({ path: HLS });
      await page.evaluate(
        (url, bearer) => {
          const video = document.body.appendChild(document.createElement('video'));
          Object.assign(video, { muted: true, controls: true, defaultPlaybackRate: 4 });
          const hls = new window.Hls({
            xhrSetup(xhr: XMLHttpRequest, address: string) {
              xhr.open('GET', address);
              if (bearer) xhr.setRequestHeader('Authorization', `Bearer ${bearer}`);
            },
          });
          window.failures = [];
          hls.on(
            window.Hls.Events.ERROR,
            (_, { type, details }) => type === 'networkError' && window.failures.push(details),
          );
          hls.loadSource(url);
          hls.attachMedia(video);
          video.play().catch(() => {});
        },
        `${base}/clip.m3u8`,
        place === 'header' && token,
      );
      await until(() => page.$eval('video', (video) => video.currentTime > 2.5), 'the second segment to play');
      await until(() => page.$eval('video', ({ buffered }) => buffered.end(0) > 11), 'the whole clip to load');
      expect(await page.evaluate(() => window.failures)).toEqual([]);

      // By now nginx has the playlist in its cache. The query keeps the browser's own cache out of it.
      const tab = await extension.browser.newPage();
      await tab.goto(`${base}/clip.m3u8?authorization=${token}`).catch(() => {});
      await expect.poll(() => tab.evaluate(() => document.body.textContent)).toContain('confirmation-missing');
      const copy = await fetch(`${base}/segment-0.m4s`, { headers: { authorization: `Bearer ${token}` } });
      expect([copy.status, await copy.json()]).toEqual([401, { code: 'confirmation-missing' }]);
    },
  );

  test('the holder of a lock gets their film, and no trick gets more', async () => {
    const { token, issue } = await lockedToken();
    const [mine, other] = [FILM, OTHER_FILM].map((film) => `/films/${film}/name.txt`);
    expect(await ask(`/t/${token}${mine}`)).toBe('200');
    expect(await ask(`/t/${token}${other}`)).toBe('403 token-out-of-scope');
    expect(await ask(`/t/${token}/films/${FILM}/..%2f${OTHER_FILM}/name.txt`)).toBe('403 path-ambiguous');
    expect(await ask(mine, `Bearer ${await issue({ exp: Date.now() + 365 * 86_400_000 })}`)).toBe(
      '401 token-life-too-long',
    );

    // A viewer who holds the lock's key themselves can confirm any wrapper that they make.
    const key = generateKey();
    const cnf = { aek: addressOf(key) };
    const confirmed = (access: string) => `Bearer ${access}, confirmation ${signConfirmation(key, Date.now(), 60_000)}`;
    const own = accessToken({ qid: FILM, cnf });
    expect(await ask(mine, confirmed(own))).toBe('200');
    for (const forged of wrapped(own, { qid: OTHER_FILM, cnf }, key)) {
      expect(await ask(other, confirmed(forged)), 'another qid').toMatch(/^40[13] token-/);
    }
    for (const forged of wrapped(accessToken({ qid: FILM }), { qid: FILM, cnf }, key)) {
      expect(await ask(mine, confirmed(forged)), 'a lock on an unlocked token').toMatch(/^401 /);
    }
    for (const forged of wrapped(token, { qid: FILM, cnf }, key)) {
      expect(await ask(mine, confirmed(forged)), 'a new lock on a copied token').toMatch(/^401 /);
    }
    const relabelled = btoa(JSON.stringify({ qid: OTHER_FILM, tok: own }));
    expect(await ask(other, confirmed(relabelled)), 'a qid wrapper').toMatch(/^40[13] token-/);
    expect(await ask(mine, confirmed(accessToken({ qid: FILM, cnf, exp: undefined }))), 'no exp').toMatch(
      /^401 token-/,
    );

    const bombs = Array.from({ length: 8 }, (_, index) =>
      signEat(
        { type: 'client-signed', claims: { spc: SPACE, qid: FILM, ctx: { pad: String(index).repeat(200_000) } } },
        key,
      ),
    );
    expect(await ask(mine, `Bearer ${bombs.join()}`), 'compressed tokens').toMatch(/^401 to/);
    expect(await ask(mine)).toBe('401 token-missing');
  });
});
