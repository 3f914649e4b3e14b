import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { readKeyFile } from '../../src/tokens/key/file.ts';
import { describeKey, ethereumKeyOf, readSigningKey, trustOf } from '../../src/tokens/keys.ts';
import { checkTrust } from '../../src/tokens/trust.ts';
import { inspect, key, keyText, make, NOW, trust } from './samples.ts';

const pem = (half, type: string, more = {}) => half.export({ type, format: 'pem', ...more });
const jwk = (half) => JSON.stringify(half.export({ format: 'jwk' }));
const ec = (namedCurve: string) => generateKeyPairSync('ec', { namedCurve });

describe.each([
  ['RS256', generateKeyPairSync('rsa', { modulusLength: 2048 }), 'pkcs1'],
  ['ES256', ec('P-256'), 'sec1'],
  ['ES384', ec('P-384'), 'sec1'],
  ['ES512', ec('P-521'), 'sec1'],
  ['ES256K', ec('secp256k1'), 'sec1'],
  ['EdDSA', generateKeyPairSync('ed25519'), 'pkcs8'],
])("OpenSSL's key for %s", (alg, { privateKey, publicKey }, older) => {
  test('signs and verifies in each of its forms', async () => {
    const pkcs8 = pem(privateKey, 'pkcs8');
    const publics = [pem(publicKey, 'spki'), jwk(publicKey), `{"keys":[{"kty":"new"},${jwk(publicKey)}]}`, pkcs8];
    for (const text of [
      pkcs8.replaceAll('\n', '\r\n'),
      JSON.stringify(pkcs8),
      pem(privateKey, older),
      jwk(privateKey),
    ]) {
      const token = await make('jwt', {}, {}, readSigningKey(text));
      for (const given of publics) {
        expect(await inspect(token, NOW, { jwtKeys: [given] })).toMatchObject({ scheme: alg, verdict: 'valid' });
      }
    }
  });

  test('gives nothing private away in its public half', () => {
    const { keys } = JSON.parse(trustOf(readSigningKey(jwk(privateKey))).jwtKeys[0]);
    expect(keys).toEqual([publicKey.export({ format: 'jwk' })]);
  });
});

const hex = keyText.slice(2);
test.each([
  hex,
  ` ${hex.toUpperCase()}\r\n`,
  `"${keyText}"`,
  `# test only\nexport PRIVATE_KEY=${keyText}\n`,
  `\u200b${keyText}`,
])('%j is the hex key, and verifies what it signs', async (text) => {
  expect(ethereumKeyOf(readSigningKey(text))).toEqual(ethereumKeyOf(key));
  expect((await inspect(await make('jwt', {}, {}, readSigningKey(text)), NOW, { jwtKeys: [text] })).verdict).toBe(
    'valid',
  );
});

test('a key is described without being shown', () => {
  expect([key, readSigningKey('hunter2')].map(describeKey)).toEqual([
    `a secp256k1 key (${trust.signers[0]})`,
    'a shared secret',
  ]);
  expect(JSON.stringify(trustOf(key))).not.toMatch(/"[dk]\\"/);
});

const { privateKey, publicKey } = ec('P-256');
test.each([
  ['is empty', ' \n'],
  ['public key, which cannot sign', pem(publicKey, 'spki')],
  ['is encrypted', pem(privateKey, 'pkcs8', { cipher: 'aes-128-cbc', passphrase: 'test' })],
  ['is damaged', pem(privateKey, 'pkcs8').replace(/\n.{64}/, '')],
  ['its END line', pem(privateKey, 'pkcs8').slice(0, 100)],
  ['not well-formed JSON', jwk(privateKey).slice(0, -1)],
  ['does not match', JSON.stringify({ ...JSON.parse(jwk(privateKey)), d: key.readings[0].d })],
  ['not supported', pem(generateKeyPairSync('x25519').privateKey, 'pkcs8')],
  ['zero or too large', `0x${'ff'.repeat(32)}`],
])('a bad key is refused with "%s"', (message, text) => {
  expect(() => readSigningKey(text)).toThrow(message);
});

test.each([
  [{ signers: ['0x1234'] }, '40 hex digits'],
  [{ signers: [trust.signers[0], keyText] }, 'Signer 2: This looks like a private key'],
  [{ signers: [trust.signers[0].replace(/[a-f]/, (letter) => letter.toUpperCase())] }, 'checksum'],
  [{ zauthKeys: `${trust.zauthKeys}\n\nnonsense` }, 'Line 3'],
  [{ zauthKeys: Buffer.alloc(64).toString('base64') }, 'is a secret key'],
  [{ jwtKeys: ['{"kty":"RSA"}'] }, 'no usable key'],
  [{ jwtKeys: ['ssh-ed25519 AAAA'] }, 'SSH key'],
  [{ rpcUrl: 'wss://chain.example' }, 'https://'],
])('the trust %j is refused', (given, message) => {
  expect(checkTrust(given)).toContain(message);
});

test('sound trust, and none, pass', () => {
  const full = { ...trust, signers: [trust.signers[0].toLowerCase()], rpcUrl: 'https://chain.example' };
  expect([full, {}, { zauthKeys: '', rpcUrl: '' }].map(checkTrust)).toEqual([null, null, null]);
});

test('a JWK with text around it is read or refused, and never taken for a secret', () => {
  for (const text of [`\`\`\`json\n${jwk(privateKey)}\n\`\`\`\n`, `// staging\n${jwk(privateKey)}`]) {
    expect(describeKey(readSigningKey(text))).toBe('a P-256 key');
  }
  expect(readKeyFile(`The key is ${jwk(publicKey)}`)).toEqual([JSON.parse(jwk(publicKey))]);
  expect(checkTrust({ jwtKeys: [`The key is ${jwk(publicKey).slice(0, -1)}`] })).toContain('looks like a JWK');
});
