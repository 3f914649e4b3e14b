import { Signature } from 'ethers';
import { privateKeyToAccount } from 'viem/accounts';
import { createSiweMessage, parseSiweMessage } from 'viem/siwe';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { inspect as inspectText, redact, sign } from '../../src/index.ts';
import { decode } from '../../src/tokens/formats.ts';
import { type Anvil, startAnvil } from './anvil.ts';
import { deploySafeFactory } from './safe.ts';
import { codes, HOUR, inspect, keyText, make, NOW } from './samples.ts';

const account = privateKeyToAccount(keyText);
const LEAST = {
  domain: 'shop.example',
  address: account.address,
  uri: 'https://shop.example',
  version: '1',
  chainId: 1,
  nonce: 'k3J9xQ2mW7',
  issuedAt: new Date(NOW),
};
/** Its URIs hold what looks like the escapes around it. */
const FULL = {
  ...LEAST,
  scheme: 'https',
  domain: 'shop.example:8443',
  statement: "I accept the shop's terms & fees: 1+1 = 2.",
  uri: 'https://shop.example/in?next=%2Fcart%3Fa&amp;b=c+d',
  expirationTime: new Date(NOW + HOUR),
  notBefore: new Date(NOW),
  requestId: 'r-1',
  resources: ['https://shop.example/a%20b?c=d&e=f', 'urn:cart:7'],
};

const signed = async (message: string) => ({ message, signature: await account.signMessage({ message }) });
const pairOf = (fields) => signed(createSiweMessage(fields));
const found = async (text: string | Uint8Array) => (await inspectText(text, { at: new Date(NOW) })).tokens;
const asJson = (fields) => JSON.parse(JSON.stringify(fields));
const form = (fields) => new URLSearchParams(fields).toString();

const CARRIERS = {
  JSON: (pair) => JSON.stringify(pair),
  'JSON with the signature first': ({ message, signature }) =>
    JSON.stringify({ signature, chain: 1, message }, null, 2),
  'JSON under other names': ({ message, signature }) => JSON.stringify({ variables: { input: [message, signature] } }),
  'JSON as Go and PHP escape it': (pair) => JSON.stringify(pair).replaceAll('&', '\\u0026').replaceAll('/', '\\/'),
  'JSON in a log of JSON': (pair) => JSON.stringify({ level: 'info', body: JSON.stringify(pair) }),
  'a form': (pair) => form({ csrfToken: 'c', ...pair, redirect: 'false' }),
  'JSON in a form': (pair) => form({ data: JSON.stringify(pair) }),
  'a query': ({ message, signature }) =>
    `curl 'https://shop.example/in?message=${encodeURIComponent(message).replaceAll("'", '%27')}&sig=${signature}'`,
  'a curl command': (pair) =>
    `curl https://shop.example/in --data-raw '${JSON.stringify(pair).replaceAll("'", "'\\''")}'`,
  'plain text': ({ message, signature }) => `It fails for this:\n\n${message}\n\n${signature}\n`,
  'a Windows file': ({ message, signature }) => `${message}\nSignature: ${signature}\n`.replaceAll('\n', '\r\n'),
  'fields in JSON': ({ signature }, fields) => JSON.stringify({ message: fields, signature }),
  'fields beside the signature': ({ signature }, fields) => JSON.stringify({ ...fields, signature }),
  'fields in a form': ({ signature }, fields) => form({ message: JSON.stringify(fields), signature }),
};

describe.each(Object.entries(CARRIERS))('in %s', (_, carry) => {
  test.each([LEAST, FULL])("viem's message is found and verified, and redact blanks it", async (fields) => {
    const pair = await pairOf(fields);
    const text = carry(pair, fields);
    const tokens = await found(text);
    expect(tokens).toMatchObject([
      { format: 'siwe', raw: JSON.stringify(pair), verdict: 'valid', signer: account.address },
    ]);
    expect(tokens[0].claims).toEqual(asJson(fields));
    const redacted = (await redact(text)).text;
    expect(redacted).not.toContain(pair.signature.slice(10, 40));
    expect(await found(redacted)).toMatchObject([
      { findings: [{ code: 'redacted' }], claims: { domain: fields.domain } },
    ]);
  });
});

test('each message in a log gets its own signature, and an unsigned one gets none', async () => {
  const pairs = await Promise.all(['first111', 'second22', 'third333'].map((nonce) => pairOf({ ...LEAST, nonce })));
  const unsigned = { message: createSiweMessage(LEAST) };
  const records = [pairs[0], unsigned, pairs[1], pairs[2], unsigned];
  const reversed = records.map((record) => Object.fromEntries(Object.entries(record).reverse()));
  for (const lines of [
    records.map((one) => JSON.stringify(one)),
    reversed.map((one) => JSON.stringify(one)),
    records.map(form),
  ]) {
    expect((await found(lines.join('\n'))).map(({ raw }) => raw)).toEqual(pairs.map((pair) => JSON.stringify(pair)));
  }
});

test('code and prose about SIWE hold no token', async () => {
  const { signature } = await pairOf(LEAST);
  const texts = [
    `const head = \`\${domain} wants you to sign in with your Ethereum account:\`, signature = "${signature}";`,
    `const head = \`\${domain} wants you to sign in with your Ethereum account:\\n\${address}\`, bytecode = "${signature}";`,
    JSON.stringify({ issuedAt: '2031-05-06', chainId: 1, signature }),
  ];
  for (const text of texts) expect(await found(text)).toEqual([]);
});

test('viem reads and verifies what we sign', async () => {
  const claims = asJson({ ...FULL, address: undefined });
  const { message, signature } = JSON.parse(await sign('siwe', { key: keyText, claims }));
  expect({ message, signature }).toEqual(await pairOf(FULL));
  const fresh = JSON.parse(
    await sign('siwe', { key: keyText, claims: { domain: 'a.example', uri: 'a:b' }, expiresIn: 60 }),
  );
  const { issuedAt, expirationTime, nonce } = parseSiweMessage(fresh.message);
  expect([expirationTime - issuedAt, nonce.length]).toEqual([60_000, 24]);
});

test.each([
  [{ statement: 'a\n\nURI: https://other.example' }, 'one line'],
  [{ nonce: 'short' }, '8 or more letters'],
  [{ sub: 'a' }, 'no field sub'],
  [{ address: `0x${'1'.repeat(40)}` }, "not the signer's"],
])('we do not sign %j', async (claims, words) => {
  await expect(make('siwe', {}, claims)).rejects.toThrow(words);
});

test('the times decide the verdict, and a changed message is invalid', async () => {
  const raw = JSON.stringify(await pairOf(FULL));
  expect((await inspect(raw, NOW + HOUR)).verdict).toBe('expired');
  expect((await inspect(raw, NOW - HOUR)).verdict).toBe('not-yet-valid');
  expect((await inspect(raw.replace('Chain ID: 1', 'Chain ID: 5'))).signature).toBe('invalid');
  // A server verifies the whole string, so we must not find a sound message inside it.
  for (const changed of [raw.replace(':"https', ':"Hello\\nhttps'), raw.replace('cart:7', 'cart:7\\nMore')]) {
    expect(await found(changed)).toMatchObject([{ verdict: 'invalid' }]);
  }
});

test('no quote or padding makes a part of a JSON string pass for all of it', async () => {
  const { message, signature } = await pairOf(LEAST);
  for (const changed of [`a'${message}'b`, `\`${message}\``, `${'z '.repeat(3000)}${message}`]) {
    expect(await found(JSON.stringify({ message: changed, signature }))).toMatchObject([{ verdict: 'invalid' }]);
  }
  const script = `verify("siwe", '${message.replaceAll('\n', '\\n')}', "${signature}");`;
  expect(await found(script)).toMatchObject([{ verdict: 'valid' }]);
});

test('the field named signature is the one that counts, and all of it', async () => {
  const { message, signature } = await pairOf(LEAST);
  const other = (await signed('another')).signature;
  for (const carry of [JSON.stringify, form]) {
    expect(await found(carry({ message, proof: signature, signature: other }))).toMatchObject([{ verdict: 'invalid' }]);
    expect(await found(carry({ signature, proof: other, message }))).toMatchObject([{ verdict: 'valid' }]);
  }
  const glued = JSON.stringify({ message, proof: `${signature}-1` });
  expect(await found(glued)).toMatchObject([{ verdict: 'invalid' }]);
  expect((await redact(glued)).text).not.toContain(signature.slice(10, 40));
});

test('a long signature is found and blanked on either side of its message', async () => {
  const message = createSiweMessage(LEAST);
  const signature = `0x${'00000000000000a1'.repeat(400)}${'6492'.repeat(16)}`;
  for (const text of [JSON.stringify({ proof: signature, message }), form({ message, proof: signature })]) {
    expect(await found(text)).toMatchObject([{ raw: JSON.stringify({ message, signature }) }]);
    expect((await redact(text)).text).not.toContain('000000a1');
  }
});

test('a multipart form is read as it is sent, with the line ends that FormData gave it', async () => {
  const pair = await pairOf(LEAST);
  const body = new FormData();
  for (const [name, value] of Object.entries(pair)) body.set(name, value);
  const sent = await new Response(body).text();
  expect((await found(sent))[0].findings[0].message).toContain('with a plain line feed');
  const intact = sent.replace(pair.message.replaceAll('\n', '\r\n'), pair.message);
  expect(await found(intact)).toMatchObject([{ verdict: 'valid' }]);
});

test('other records with an issuedAt hide no message after them', async () => {
  const records = `${JSON.stringify({ issuedAt: 1, chainId: 1 })}\n`.repeat(5000);
  expect(await found(records + JSON.stringify(await pairOf(LEAST)))).toMatchObject([{ verdict: 'valid' }]);
});

test.each([
  [/$/, '\nExpiration Time: 1970-01-01T00:00:00Z', 'expired'],
  [/$/, '\nExpiration Time: 2999-02-31T00:00:00Z', 'invalid'],
  [/$/, '\nExpiration Time: 2999-02-01T24:00:00Z', 'invalid'],
  [/$/, '\nExpiration Time: 2999-02-28t23:30:00.123456-05:00', 'valid'],
  ['shop.example', 'shop.example\\.other.example', 'invalid'],
  ['shop.example', 'sh\u043ep.example', 'invalid'],
  ['shop.example', 'user@[::1]:3000', 'valid'],
])('a message signed with %s as %j is %s', async (part, by, verdict) => {
  const pair = await signed(createSiweMessage(LEAST).replace(part, by));
  expect(await found(JSON.stringify(pair))).toMatchObject([{ verdict }]);
});

test('a compact signature (EIP-2098) verifies', async () => {
  for (const nonce of ['nonce111', 'nonce222', 'nonce333', 'nonce444']) {
    const { message, signature } = await pairOf({ ...LEAST, nonce });
    expect(
      (await inspect(JSON.stringify({ message, signature: Signature.from(signature).compactSerialized }))).verdict,
    ).toBe('valid');
  }
});

test('a damaged pair says where it broke', async () => {
  const { message, signature } = await pairOf(LEAST);
  const reason = async (pair) => (await found(JSON.stringify(pair)))[0].findings[0].message;
  expect(await reason(await signed(message.replace('Version: 1\n', '')))).toContain(
    'at line 6, which must be "Version: "',
  );
  expect(await reason(await signed(message.replaceAll('\n', '\r\n')))).toContain('with a plain line feed');
  expect(await reason({ message: message.split('\nNonce')[0], signature })).toContain('cut short after line 7');
  expect(await reason({ message, signature: signature.slice(0, 60) })).toContain('its signature is incomplete');
  expect(await reason({ message, signature: `${signature.slice(0, 60)}g${signature.slice(61)}` })).toContain(
    '"g" at position',
  );
  expect(await reason({ message: `${message}\nRequest ID: ${'a'.repeat(70_000)}`, signature })).toContain(
    'limit of 64 KB',
  );
  const raw = JSON.stringify({ message: message.replace('Chain ID: 1', 'Chain ID: one'), signature });
  expect(decode(raw).damage.position).toBe(raw.indexOf('Chain ID'));
});

test.each([
  ['Origin: https://shop.example', {}, []],
  ['Origin: http://localhost:3000', { domain: 'localhost:3000' }, []],
  ['Origin: https://shop.example', { domain: 'shop.example:443' }, []],
  ['Accept: */*', {}, []],
  ['Origin: https://shop-example.test', {}, ['origin-mismatch']],
  ['Origin: https://www.shop.example', {}, ['origin-mismatch']],
  ['Origin: https://shop.example:8443', {}, ['origin-mismatch']],
  ['Origin: http://shop.example', { scheme: 'https' }, ['origin-mismatch']],
  ['Referer: https://other.example/in', {}, ['origin-mismatch']],
  ['Accept: */*', { domain: 'other.example' }, ['origin-mismatch']],
])('with %s and %j, the request gets %j', async (header, fields, expected) => {
  const body = JSON.stringify(await pairOf({ ...LEAST, ...fields }));
  const text = `POST https://api.shop.example/in HTTP/1.1\r\n${header}\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
  expect(codes((await inspectText(text, { at: new Date(NOW) })).requests[0])).toEqual(expected);
});

describe('a contract account', () => {
  let anvil: Anvil;
  let newSafe: Awaited<ReturnType<typeof deploySafeFactory>>;
  beforeAll(async () => {
    anvil = await startAnvil();
    newSafe = await deploySafeFactory(anvil);
  });
  afterAll(() => anvil.close());
  const onChain = (token: string) => inspect(token, NOW, { rpcUrl: anvil.url });

  test('is asked on its own chain, before and after it is deployed', async () => {
    const { wallet, deploy } = await newSafe(0n);
    const chainId = anvil.client.chain.id;
    const early = await make('siwe', {}, { chainId }, wallet);
    await deploy();
    const late = await make('siwe', {}, { chainId }, wallet);
    const undeployed = await make('siwe', {}, { chainId }, (await newSafe(1n)).wallet);
    for (const token of [early, late, undeployed]) {
      expect(await anvil.client.verifySiweMessage({ ...JSON.parse(token), time: new Date(NOW) })).toBe(true);
      expect(await onChain(token)).toMatchObject({ verdict: 'valid', scheme: 'contract account' });
      expect((await onChain(token.replace('the shop', 'the bank'))).signature).toBe('invalid');
      expect(await found(token)).toMatchObject([
        { raw: token, verdict: 'unverified', findings: [{ code: 'needs-rpc' }] },
      ]);
    }
    const elsewhere = await onChain(await make('siwe', {}, { chainId: 1 }, wallet));
    expect([elsewhere.verdict, codes(elsewhere)]).toEqual(['unverified', ['wrong-chain']]);
  });
});
