import { ETHAuth } from '@0xsequence/ethauth';
import { namehash } from 'ethers';
import {
  concat,
  encodeAbiParameters,
  encodeErrorResult,
  pad,
  parseAbi,
  parseAbiParameters,
  serializeErc6492Signature,
  size,
  toHex,
} from 'viem';
import { mainnet } from 'viem/chains';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type Handler, listenOnLoopback } from '../../src/demo/http.ts';
import { decode } from '../../src/tokens/formats.ts';
import { tamper } from '../../src/tokens/reissue.ts';
import { sign, template, type Wallet, walletCanSign } from '../../src/tokens/sign.ts';
import { type Anvil, startAnvil } from './anvil.ts';
import { deploySafeFactory } from './safe.ts';
import { codes, FORMS, inspect, make, NOW, otherKey, trust } from './samples.ts';

let anvil: Anvil;
let newSafe: Awaited<ReturnType<typeof deploySafeFactory>>;
let safe: Wallet;
let safeToken: string;

beforeAll(async () => {
  anvil = await startAnvil();
  newSafe = await deploySafeFactory(anvil);
  const first = await newSafe(0n);
  await first.deploy();
  safe = first.wallet;
  safeToken = await make('ethauth', { scheme: 'typed-data' }, {}, safe);
});
afterAll(() => anvil.close());

const onChain = (token: string, rpcUrl = anvil.url) => inspect(token, NOW, { rpcUrl });

async function serve(handler: Handler) {
  const server = await listenOnLoopback(0, handler);
  onTestFinished(server.close);
  return `http://127.0.0.1:${server.port}`;
}

/** An endpoint in front of the chain. What `answer` gives for a call is sent in place of the chain's answer. */
const relay = (answer: (call) => object | undefined) =>
  serve(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    const headers = { 'Content-Type': 'application/json' };
    const own = answer(JSON.parse(body));
    const text = own ? JSON.stringify(own) : await (await fetch(anvil.url, { method: 'POST', headers, body })).text();
    response.writeHead(200, headers).end(text);
  });

/** Puts a contract at `address` that answers every call with these bytes: CODECOPY, then RETURN or REVERT. */
function answerAlways(address: `0x${string}`, data: `0x${string}`, ending: '0xf3' | '0xfd' = '0xf3') {
  const length = toHex(size(data), { size: 2 });
  return anvil.client.setCode({ address, bytecode: concat(['0x61', length, '0x80600a5f395f', ending, data]) });
}

describe('a Safe', () => {
  test.each(['typed-data', 'personal', 'old-domain', 'ethwebtoken'])('vouches for the scheme %s', async (scheme) => {
    const token = await make('ethauth', { scheme }, {}, safe);
    expect(await onChain(token)).toMatchObject({ verdict: 'valid', signer: safe.address });
    expect(await onChain(tamper(decode(token)))).toMatchObject({ signature: 'invalid', signer: null });
  });

  test('signs a token that ethauth.js accepts', async () => {
    const library = new ETHAuth();
    await library.configJsonRpcProvider(anvil.url);
    onTestFinished(() => library.provider.destroy());
    const proof = await library.decodeProof(await sign(template('ethauth', { scheme: 'typed-data' }), safe));
    expect(proof.address).toBe(safe.address.toLowerCase());
  });

  test('is unverified without an endpoint, and invalid with one owner of two', async () => {
    const report = await inspect(safeToken);
    expect([report.verdict, codes(report)]).toEqual(['unverified', ['needs-rpc']]);
    expect((await onChain(safeToken.slice(0, -130))).signature).toBe('invalid');
  });

  test('that is not yet deployed is checked by ERC-6492, and stays so', async () => {
    const { wallet, deploy } = await newSafe(1n);
    const token = await make('ethauth', { scheme: 'typed-data' }, {}, wallet);
    expect((await onChain(token)).verdict).toBe('valid');
    expect((await onChain(tamper(decode(token)))).verdict).toBe('invalid');
    expect((await onChain(token.replace(wallet.address.toLowerCase(), `0x${'ab'.repeat(20)}`))).verdict).toBe(
      'invalid',
    );
    expect(await anvil.client.getCode({ address: wallet.address })).toBeUndefined();
    await deploy();
    expect((await onChain(token)).verdict).toBe('valid');
  });

  test('is unverified on a chain that does not have it', async () => {
    const other = await startAnvil();
    onTestFinished(other.close);
    for (const token of [safeToken, await make('ethauth', {}, {}, (await newSafe(2n)).wallet)]) {
      const report = await onChain(token, other.url);
      expect([report.verdict, codes(report)]).toEqual(['unverified', ['no-contract']]);
    }
  });

  test('cannot sign a format that knows only keys', async () => {
    await expect(make('arianee', {}, {}, safe)).rejects.toThrow('needs an ordinary account');
  });
});

test('the identity precompile, which echoes the magic value, is no account', async () => {
  const wrap = async () => serializeErc6492Signature({ address: safe.address, data: '0xffa1ad74', signature: '0x00' });
  const token = await make('ethauth', {}, {}, { address: pad('0x04', { size: 20 }), signMessage: wrap });
  expect((await onChain(token)).verdict).not.toBe('valid');
});

test("a key's signature needs no call, and a wrong one is invalid once the chain rules out a contract", async () => {
  const calls = [];
  const url = await relay(({ method }) => void calls.push(method));
  const token = await make('ethauth');
  expect([(await onChain(token, url)).verdict, calls]).toEqual(['valid', []]);
  expect([codes(await onChain(tamper(decode(token)), url)), calls]).toEqual([['bad-signature'], ['eth_getCode']]);
});

test.each(FORMS)("the node's own wallet signs %s %j if it is offered to", async (format, options) => {
  const [account] = anvil.accounts;
  const wallet: Wallet = {
    address: account,
    signMessage: (raw) => anvil.client.signMessage({ account, message: { raw } }),
    signTypedData: (data) => anvil.client.signTypedData({ account, ...data }),
  };
  const signing = make(format, options, {}, wallet);
  if (!walletCanSign(template(format, options))) await expect(signing).rejects.toMatchObject({ code: 'unsupported' });
  else expect(await inspect(await signing)).toMatchObject({ signature: 'valid', signer: account });
});

describe('a faulty endpoint gives unverified and the reason', () => {
  const failing = (answer: object) => () => relay(({ method }) => (method === 'eth_call' ? answer : undefined));
  async function closedPort() {
    const server = await listenOnLoopback(0, () => {});
    await server.close();
    return `http://127.0.0.1:${server.port}`;
  }

  test.each([
    ['could not be reached', closedPort],
    ['answered with HTTP 503', () => serve((_, response) => void response.writeHead(503).end())],
    ['does not speak JSON-RPC', () => serve((_, response) => void response.end('<html>'))],
    ['refused the request (error -32005)', failing({ error: { code: -32005, message: 'rate limit' } })],
    ['makes no sense', failing({ result: null })],
  ])('%s', async (reason, start) => {
    const { verdict, findings } = await onChain(safeToken, `${await start()}/api-key`);
    expect([verdict, findings]).toMatchObject(['unverified', [{ message: expect.stringContaining(reason) }]]);
    expect(findings[0].message).not.toContain('api-key');
  });

  test('one that stalls is asked once, and then left alone', async () => {
    let requests = 0;
    const url = await serve((_, response) => void response.write(`{${' '.repeat(requests++)}`));
    for (const _ of [1, 2]) expect((await onChain(safeToken, url)).findings[0].message).toContain('did not answer');
    expect(requests).toBe(1);
  });
});

// A stand-in at the address of ENS's universal resolver gives the answers.
describe('an Arianee issuer that is a name', () => {
  const resolver = mainnet.contracts.ensUniversalResolver.address;
  const signedBy = (signer?: typeof otherKey) => make('arianee', {}, { iss: 'Brand.eth' }, signer);

  test('is resolved only with an endpoint', async () => {
    expect(await inspect(await signedBy(), NOW, {})).toMatchObject({ verdict: 'unverified', signer: trust.signers[0] });
    expect(codes(await onChain(await signedBy()))).toEqual(['name-unresolved']);

    await answerAlways(
      resolver,
      encodeAbiParameters(parseAbiParameters('bytes, address'), [pad(trust.signers[0]), resolver]),
    );
    const asked = [];
    const url = await relay(({ params }) => void asked.push(params[0].data));
    expect((await onChain(await signedBy(), url)).verdict).toBe('valid');
    expect(asked).toEqual([expect.stringContaining(namehash('brand.eth').slice(2))]);
    expect((await onChain(await signedBy(otherKey))).verdict).toBe('invalid');
  });

  test('never makes us fetch a URL that a contract names', async () => {
    let requests = 0;
    const gateway = await serve((_, response) => void response.end(String(requests++)));
    const abi = parseAbi(['error OffchainLookup(address, string[], bytes, bytes4, bytes)']);
    const args = [resolver, [`${gateway}/{data}`], '0x01', '0x12345678', '0x'];
    await answerAlways(resolver, encodeErrorResult({ abi, args }), '0xfd');
    expect(codes(await onChain(await signedBy()))).toEqual(['name-unresolved']);
    expect((await onChain(safeToken.replace(safe.address.toLowerCase(), resolver))).verdict).toBe('invalid');
    expect(requests).toBe(0);
    // viem would have asked, left to itself.
    await anvil.client.call({ to: resolver }).catch(() => {});
    expect(requests).toBe(1);
  });
});
