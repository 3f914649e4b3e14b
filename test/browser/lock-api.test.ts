import { computeAddress } from 'ethers';
import { describe, expect, test } from 'vitest';
import { LIMITS } from '../../src/protocol/limits.ts';
import { generateKey } from '../../src/tokens/ethereum/address.ts';
import { approvalWindow, askFrom, findPage, until } from '../support/browser.ts';
import {
  addFrame,
  approveLock,
  askForLock,
  bind,
  decide,
  lockAndBind,
  lockOutcome,
  openSite,
  promptClosed,
  requestLock,
  viaFetch,
} from '../support/lock.ts';
import { BROWSERS, lockSuite } from '../support/suite.ts';
import { accessToken, issuer } from '../support/tokens.ts';
import { storedLocks } from '../support/worker.ts';

describe.each(BROWSERS)('the page API in %s', (name) => {
  const suite = lockSuite(name);

  test('is there before the first script, and only on enabled sites', async () => {
    const { page, site } = suite;
    expect(await page.evaluate(() => window.apiAtFirstScript)).toBe('function');
    await page.goto(site.replace('localhost', 'off.localhost'));
    expect(await page.evaluate(() => ['countersign' in window, `${fetch}`.includes('function fetch()')])).toEqual([
      false,
      true,
    ]);
  });

  test('a lock has a key in both forms, and confirms on demand', async () => {
    const { extension, page, audience } = suite;
    const { aek, pek, expiresAt } = await approveLock(extension, page, [audience.origin]);
    expect(pek).toMatch(/^0x0[23][\da-f]{64}$/);
    expect(computeAddress(pek)).toBe(aek);
    expect((expiresAt - Date.now()) / 3_600_000).toBeCloseTo(4, 1);

    const token = accessToken({ cnf: { pek } });
    expect(await bind(page, token)).toBe('bound');
    const confirmation = await page.evaluate(() => window.lock.confirm());
    const response = await fetch(`${audience.origin}/a?authorization=${token}`, {
      headers: { Authorization: `confirmation ${confirmation}` },
    });
    expect(response.status).toBe(200);
  });

  test('the key reaches neither the page nor the disk', async () => {
    const { extension, page, audience } = suite;
    await page.evaluate(() => {
      window.heard = '';
      addEventListener('countersign:news', ({ detail }) => (window.heard += detail));
    });
    const { aek } = await lockAndBind(extension, page, [audience.origin]);
    const ui = await extension.openUi('options');
    const { secretKey } = (await storedLocks(ui)).find(({ lock }) => lock.key.aek === aek);
    expect(computeAddress(`0x${secretKey}`)).toBe(aek);

    const heard = await page.evaluate(() => window.heard);
    expect(heard).toContain(aek);
    const elsewhere = [
      heard,
      await ui.evaluate(() => chrome.storage.local.get(null)),
      await askFrom(ui, 'get-overview', { tabId: -1 }),
    ];
    expect(JSON.stringify(elsewhere)).not.toContain(secretKey);
  });

  test('malformed requests are rejected with a code, and open no window', async () => {
    const { extension, page } = suite;
    const many = Array.from({ length: LIMITS.audiencesPerLock + 1 }, (_, index) => `https://m${index}.example`);
    const audiences = [
      [],
      'https://a.example',
      [7],
      ['a.example'],
      ['https://a.example/x'],
      ['https://*.example'],
      ['http://a.example'],
      ['ftp://a.example'],
      many,
    ];
    for (const request of [
      undefined,
      null,
      'text',
      {},
      ...audiences.map((each) => ({ audiences: each })),
      { audiences: ['https://a.example'], reason: {} },
      { audiences: ['x'.repeat(100_000)] },
    ]) {
      expect(await requestLock(page, request), JSON.stringify(request)?.slice(0, 80)).toMatchObject({
        code: 'invalid-request',
      });
    }
    expect(
      await page.evaluate(() => window.countersign.requestLock({ audiences: [1n] }).catch(({ code }) => code)),
    ).toBe('invalid-request');
    expect(await findPage(extension.browser, '/approval/')).toBeUndefined();
  });

  test('bind checks the signature, the expiry and cnf', async () => {
    const { extension, page, audience } = suite;
    const { aek, pek } = await approveLock(extension, page, [audience.origin]);
    const good = accessToken({ cnf: { aek } });
    const hour = 3_600_000;
    const cases = [
      [undefined, 'invalid-request'],
      ['not-a-token', 'invalid-request'],
      [`Bearer ${good}`, 'invalid-request'],
      [good.slice(0, -9), 'invalid-request'],
      [good.slice(0, 30) + (good[30] === 'A' ? 'B' : 'A') + good.slice(31), 'invalid-request'],
      [good + 'a'.repeat(LIMITS.tokenLength), 'invalid-request'],
      [accessToken({ cnf: { aek }, iat: Date.now() + hour, exp: Date.now() + 2 * hour }), 'invalid-request'],
      [accessToken({ cnf: { aek }, iat: Date.now() - 2 * hour, exp: Date.now() - hour }), 'expired'],
      [accessToken(), 'key-mismatch'],
      [accessToken({ cnf: { aek: issuer, pek } }), 'key-mismatch'],
      [accessToken({ cnf: { aek } }, generateKey()), 'bound'],
      [good, 'bound'],
    ];
    for (const [token, outcome] of cases) expect(await bind(page, token), String(token).slice(0, 40)).toBe(outcome);
  });

  test('forged messages get an error, and the lock goes on', async () => {
    const { extension, page, audience } = suite;
    const { token } = await lockAndBind(extension, page, [audience.origin]);
    const { value } = await askFrom(await extension.openUi('options'), 'get-overview', { tabId: -1 });
    const lockId = value.locks.find(({ origin }) => origin === suite.site).id;

    const stranger = await openSite(extension, await suite.newSite());
    const answers = await stranger.evaluate(
      async (lockId, accessToken, origin) => {
        const answers = [];
        addEventListener('countersign:news', ({ detail }) => answers.push(JSON.parse(detail)));
        const send = (detail) => dispatchEvent(new CustomEvent('countersign:call', { detail }));
        for (const junk of [null, '{', '[]', 'null', '{"id":7}']) send(junk);
        const calls = [
          undefined,
          { method: 'export-key' },
          { method: 'bind', lockId, accessToken, origin },
          { method: 'release', lockId, origin },
        ];
        for (const [id, call] of calls.entries()) send(JSON.stringify({ id: `${id}`, call }));
        const results = () => answers.filter(({ type }) => type === 'answer').sort((a, b) => a.id - b.id);
        while (results().length < calls.length) await new Promise((resolve) => setTimeout(resolve, 20));
        return results().map(({ result }) => result.code ?? 'ok');
      },
      lockId,
      token,
      suite.site,
    );
    expect(answers).toEqual(['invalid-request', 'invalid-request', 'released', 'ok']);
    expect(await viaFetch(page, `${audience.origin}/a?authorization=${token}`)).toBe(200);
  });

  test('bound tokens and calls have limits', async () => {
    const { extension, page, audience } = suite;
    const { aek, token } = await lockAndBind(extension, page, [audience.origin]);
    for (let count = 1; count < LIMITS.tokensPerLock; count++)
      expect(await bind(page, accessToken({ cnf: { aek } }))).toBe('bound');
    expect(await bind(page, accessToken({ cnf: { aek } }))).toBe('rate-limited');

    const codes = await page.evaluate(
      (count) => Promise.all(Array.from({ length: count }, () => window.lock.bind('x').catch(({ code }) => code))),
      LIMITS.callsPerWindow * 2 + 1,
    );
    expect(codes).toContain('rate-limited');
    expect(await viaFetch(page, `${audience.origin}/a?authorization=${token}`)).toBe(200);
  });

  test('locks per origin have a limit', async () => {
    const { extension, page, site } = suite;
    const audiences = Array.from(
      { length: LIMITS.locksPerOrigin + 1 },
      (_, index) => `http://127.0.0.1:${2000 + index}`,
    );
    const remembered = [{ topOrigin: site, audiences, minutes: 15 }];
    await askFrom(await extension.openUi('options'), 'change-site', { origin: site, change: { remembered } });
    const outcomes = [];
    for (const audience of audiences) outcomes.push(await requestLock(page, { audiences: [audience] }));
    expect(new Set(outcomes.slice(0, -1).map(({ aek }) => aek)).size).toBe(LIMITS.locksPerOrigin);
    expect(outcomes.at(-1)).toMatchObject({ code: 'rate-limited' });
  });

  test('one prompt at a time; denying, closing the window and leaving the page all say no', async () => {
    const { extension, page, audience } = suite;
    const request = { audiences: [audience.origin] };
    await askForLock(page, request);
    await approvalWindow(extension.browser);
    expect(await requestLock(await openSite(extension, suite.site), request)).toMatchObject({ code: 'pending' });
    await decide(extension, 'Deny');
    expect(await lockOutcome(page)).toMatchObject({ code: 'denied' });

    await askForLock(page, request);
    await (await approvalWindow(extension.browser)).close();
    expect(await lockOutcome(page)).toMatchObject({ code: 'denied' });

    await askForLock(page, request);
    await approvalWindow(extension.browser);
    await page.reload();
    await promptClosed(extension);
  });

  test('release ends the lock for every tab', async () => {
    const { extension, page, audience } = suite;
    const { aek, token } = await lockAndBind(extension, page, [audience.origin]);
    const second = await openSite(extension, suite.site);
    expect(await requestLock(second, { audiences: [audience.origin, audience.origin] })).toMatchObject({ aek });
    await page.evaluate(() => window.lock.release().then(() => window.lock.release()));

    for (const tab of [page, second]) {
      expect(await until(() => tab.evaluate(() => window.lock.signal.reason?.code))).toBe('released');
      expect(await bind(tab, token)).toBe('released');
      expect(await tab.evaluate(() => window.lock.confirm().catch(({ code }) => code))).toBe('released');
    }
    expect((await storedLocks(await extension.openUi('options'))).map(({ lock }) => lock.key.aek)).not.toContain(aek);
  });

  test('a sandboxed frame cannot ask', async () => {
    const frame = await addFrame(suite.page, suite.site, { sandbox: 'allow-scripts' });
    const outcome = await frame.evaluate(
      () =>
        window.countersign?.requestLock({ audiences: ['https://a.example'] }).catch(({ code }) => code) ??
        'unavailable',
    );
    expect(outcome).toBe('unavailable');
  });
});
