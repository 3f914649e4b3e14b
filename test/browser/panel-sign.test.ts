import { ETHAuth } from '@0xsequence/ethauth';
import { jwtVerify } from 'jose';
import { verifyMessage } from 'viem';
import { afterAll, beforeEach, describe, expect, test } from 'vitest';
import { verify } from '../../src/tokens/formats.ts';
import { judge } from '../../src/tokens/verdict.ts';
import { askFrom, openExtension, stopWorker, until } from '../support/browser.ts';
import { viaFetch } from '../support/lock.ts';
import { choose, click, clickRow, copied, fill, openPanel, rowsOf, textOf, textsOf } from '../support/panel.ts';
import { bearer, JWT_SECRET, jwt, startScriptedSite } from '../support/panel-site.ts';
import { accessToken, issuer } from '../support/tokens.ts';
import { startAnvil } from '../tokens/anvil.ts';

const [extension, site, anvil] = await Promise.all([openExtension(), startScriptedSite(), startAnvil()]);
const page = await extension.browser.newPage();
await page.goto(site.origin);
const { panel, devtools } = await openPanel(extension, page);

const CLAIMS = 'textarea[aria-label=Claims]';
const newToken = () => textOf(panel, '.new-token .raw');
const problem = () => textOf(panel, '.sign [role=alert]');

async function signBy(button: string) {
  await panel.waitForSelector('.new-token');
  const before = await newToken();
  await click(panel, button);
  return until(async () => (await newToken()) !== before && newToken(), 'a new token');
}

beforeEach(() => click(panel, 'Sign'));
afterAll(() => Promise.all([extension.browser.close(), site.close(), anvil.close()]));

const SIGN = 'Sign with the test key';

describe('with a test key', () => {
  test('signs every format from its template with one generated key', async () => {
    await signBy('Generate a test key and sign');
    expect(await textOf(panel, '.key-card')).toContain('for tests only');
    const labels = {
      eat: 'EAT client-signed',
      ethauth: 'ETHAuth',
      arianee: 'Arianee',
      zauth: 'zauth access',
      cwt: 'CWT',
      siwe: 'SIWE',
      jwt: 'JWT',
    };
    for (const [format, label] of Object.entries(labels)) {
      await choose(panel, 'Format', format);
      await signBy(SIGN);
      expect(await textOf(panel, '.new-token header')).toContain(`valid${label}`);
      expect(await textOf(panel, '.new-token .verdict')).toBe('valid');
    }
  });

  test('keeps the key through a worker stop, and off the disk', async () => {
    const secret = await copied(panel, devtools, 'Copy secret');
    await stopWorker(page);
    expect(await askFrom(panel, 'get-test-key')).toEqual({ ok: true, value: secret });
    expect(JSON.stringify(await panel.evaluate(() => chrome.storage.local.get(null)))).not.toContain(secret);
  });

  test('refuses a key that cannot sign and claims that are no JSON, and loses neither key nor text', async () => {
    const { value: before } = await askFrom(panel, 'get-test-key');
    const publicKey = { kty: 'OKP', crv: 'Ed25519', x: 'A'.repeat(43) };
    await click(panel, 'Import…');
    await fill(panel, '[aria-label="Key to import"]', JSON.stringify(publicKey));
    await click(panel, 'Use this key');
    await expect.poll(problem).toContain('This is a public key');
    expect((await askFrom(panel, 'get-test-key')).value).toBe(before);
    await click(panel, 'Cancel');

    await fill(panel, CLAIMS, '{\n"sub": ada}');
    await click(panel, SIGN);
    await expect.poll(problem).toContain('not well-formed JSON');
    await choose(panel, 'Format', 'eat');
    await choose(panel, 'Format', 'jwt');
    await expect.poll(() => panel.$eval(CLAIMS, ({ value }) => value)).toBe('{\n"sub": ada}');
  });

  test('edits a copy of an observed token, and makes a new one only on Sign', async () => {
    await click(panel, 'Import…');
    await fill(panel, '[aria-label="Key to import"]', JWT_SECRET);
    await click(panel, 'Use this key');
    await expect.poll(() => textOf(panel, '.key-card')).toContain('a shared secret');

    const observed = await jwt({ sub: 'ada', role: 'reader' });
    await viaFetch(page, '/observed', bearer(observed));
    await click(panel, 'Requests');
    await clickRow(panel, '/observed');
    await click(panel, 'Edit a copy');
    await panel.waitForSelector(CLAIMS);
    const last = await newToken();
    await fill(panel, CLAIMS, (await panel.$eval(CLAIMS, ({ value }) => value)).replace('reader', 'writer'));
    await expect.poll(() => textOf(panel, '.new-token')).toContain('does not have your latest edits');
    expect(await newToken()).toBe(last);

    const { payload } = await jwtVerify(await signBy(SIGN), new TextEncoder().encode(JWT_SECRET));
    expect(payload).toMatchObject({ sub: 'ada', role: 'writer' });
    await click(panel, 'Compare with the original');
    await expect.poll(() => textsOf(panel, '.differs')).toContain('role ≠readerwriter');
    await click(panel, 'Requests');
    await expect.poll(() => textOf(panel, '.raw')).toBe(observed);
    expect(await rowsOf(panel)).toHaveLength(1);
  });

  test('signs a copy of someone else’s EAT as the test key', async () => {
    await click(panel, 'Forget');
    await click(panel, 'Paste');
    await fill(panel, '#pasted', accessToken({ sub: 'grace' }));
    await click(panel, 'Edit a copy');
    const report = judge(await verify(await signBy('Generate a test key and sign')), Date.now());
    expect(report).toMatchObject({ verdict: 'valid', claims: { sub: 'grace' } });
    expect(report.signer).not.toBe(issuer);
  });
});

/** An EIP-1193 provider on anvil, announced by EIP-6963. `window.mood` makes it decline, or never answer. */
function announceWallet(url: string) {
  const provider = {
    async request({ method, params }) {
      if (window.mood === 'declines') throw Object.assign(new Error('User rejected the request.'), { code: 4001 });
      if (window.mood === 'silent') return new Promise(() => {});
      const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method, params });
      const answer = await fetch(url, { method: 'POST', headers: { 'Content-Type': 'application/json' }, body });
      const { result, error } = await answer.json();
      if (error) throw error;
      return result;
    },
  };
  const info = { uuid: crypto.randomUUID(), name: 'Anvil', rdns: 'test.anvil', icon: 'data:,' };
  addEventListener('eip6963:requestProvider', () =>
    dispatchEvent(new CustomEvent('eip6963:announceProvider', { detail: Object.freeze({ info, provider }) })),
  );
}

describe('with the page’s wallet', () => {
  const WALLET = 'Sign with Anvil';
  const [account] = anvil.accounts;

  test('says when there is none, and finds one that arrives late', async () => {
    await choose(panel, 'Format', 'ethauth');
    await click(panel, 'Reset to the template');
    await expect.poll(() => textOf(panel, '.sign')).toContain('This page announces no wallet.');
    await page.evaluate(announceWallet, anvil.url);
    const proof = await new ETHAuth().decodeProof(await signBy(WALLET));
    expect(proof.address).toBe(account.toLowerCase());
  });

  test('signs typed data, an EAT and an Arianee token', async () => {
    await choose(panel, 'Signature scheme', 'typed-data');
    expect(await verify(await signBy(WALLET))).toMatchObject({ signature: 'valid', signer: account });

    await choose(panel, 'Format', 'eat');
    await expect.poll(() => textOf(panel, '.sign')).toContain('A wallet can sign this with the personal');
    await choose(panel, 'Signature', 'personal');
    expect(await verify(await signBy(WALLET))).toMatchObject({ format: 'eat', signature: 'valid', signer: account });

    await choose(panel, 'Format', 'arianee');
    const [header, payload, signature] = (await signBy(WALLET)).split('.');
    expect(await verifyMessage({ address: account, message: `${header}.${payload}`, signature })).toBe(true);
  });

  test('says when the user declines or the page goes, and can stop waiting', async () => {
    const last = await newToken();
    await page.evaluate('window.mood = "declines"');
    await click(panel, WALLET);
    await expect.poll(problem).toBe('The request was declined in the wallet.');

    await page.evaluate('window.mood = "silent"');
    await click(panel, WALLET);
    await click(panel, 'Stop waiting');
    await click(panel, WALLET);
    await expect.poll(() => textOf(panel, '.sign')).toContain('Waiting for your answer in Anvil');
    await page.reload();
    await expect.poll(problem).toContain('the page was left or reloaded');
    expect(await newToken()).toBe(last);
  });
});
