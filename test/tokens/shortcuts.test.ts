import { deflateRawSync } from 'node:zlib';
import { secp256k1 } from '@noble/curves/secp256k1.js';
import { keccak_256 } from '@noble/hashes/sha3.js';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeBase58, encodeBase58 } from '../../src/tokens/encoding/base58.ts';
import { inflate } from '../../src/tokens/encoding/deflate.ts';
import { loadVerifier } from '../../src/tokens/ethereum/fast-recover.ts';
import { signHash } from '../../src/tokens/ethereum/signature.ts';
import { decode, verify } from '../../src/tokens/formats.ts';
import { readSigningKey } from '../../src/tokens/keys.ts';
import { reissue } from '../../src/tokens/reissue.ts';
import { hexOf } from '../replay/locked.ts';
import { accessToken, issuerKey } from '../support/tokens.ts';

test('a signature has the same bytes before and after libsecp256k1 is loaded', async () => {
  const bytes = fc.uint8Array({ minLength: 32, maxLength: 32 });
  const keys = bytes.map((key) => key.with(0, key[0] & 0x7f).with(31, key[31] | 1));
  const cases = fc.sample(fc.tuple(bytes, keys), { seed: 1, numRuns: 40 });
  cases.push([new Uint8Array(32), cases[0][1]], [new Uint8Array(32).fill(0xff), cases[0][1]]);
  const signAll = () => cases.map(([hash, key]) => signHash(hash, key, 27));
  const byNoble = signAll();
  expect(await loadVerifier()).toBe('libsecp256k1');
  expect(signAll()).toEqual(byNoble);
});

test('a token that was signed with a random nonce is issued again, by its own key only', async () => {
  const usual = accessToken();
  const payload = decodeBase58(usual.slice(6)).subarray(65);
  const vrs = secp256k1.sign(keccak_256(payload), issuerKey, {
    prehash: false,
    format: 'recovered',
    extraEntropy: true,
  });
  const token = decode(usual.slice(0, 6) + encodeBase58(Uint8Array.of(...vrs.subarray(1), vrs[0], ...payload)));
  expect(token.raw).not.toBe(usual);
  const again = (key: Uint8Array) => reissue(token, readSigningKey(hexOf(key)), { now: Date.now() });
  expect(await verify(await again(issuerKey))).toMatchObject({ signature: 'valid' });
  await expect(again(new Uint8Array(32).fill(9))).rejects.toMatchObject({ code: 'key-mismatch' });
});

test.each([0, 1, 300, 4095, 4096, 4097, 100_000])('%i bytes inflate whole, and not past a limit', (length) => {
  const data = Uint8Array.from({ length }, (_, at) => at % 7);
  for (const level of [0, 9]) {
    const packed = deflateRawSync(data, { level });
    const first = inflate(packed, length);
    inflate(deflateRawSync('another token'), 100);
    expect([Buffer.compare(first.value, data), first.damage]).toEqual([0, null]);
    expect(inflate(packed, length - 1).damage?.kind).toBe('too-large');
    expect(inflate(packed.subarray(0, -1), length).damage?.kind).toBe('corrupt');
  }
});
