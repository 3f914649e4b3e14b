import { inflateRawSync } from 'node:zlib';
import { decodeBase58, getBytes, hexlify, keccak256, recoverAddress, toBeArray } from 'ethers';
import { expect, test } from 'vitest';
import { signConfirmation } from '../../src/schemes/app-lock/confirmation.ts';
import { verifyEat } from '../../src/tokens/eat/verify.ts';
import { addressOf } from '../../src/tokens/ethereum/address.ts';

const key = getBytes(`0x${'22'.repeat(32)}`);
const claims = { iat: 1_800_000_000_000, exp: 1_800_000_060_000 };
const token = signConfirmation(key, claims.iat, 60_000);

test('a confirmation is what ethers and zlib read as accsjc, with v as 0 or 1', () => {
  const bytes = toBeArray(decodeBase58(token.slice('accsjc'.length)));
  const [signature, payload] = [bytes.subarray(0, 65), bytes.subarray(65)];
  expect(recoverAddress(keccak256(payload), hexlify(signature))).toBe(addressOf(key));
  expect(signature[64]).toBeLessThan(2);
  expect(inflateRawSync(payload).toString()).toBe(JSON.stringify(claims));
});

test('the general verifier reads it', () => {
  expect(verifyEat(token)).toMatchObject({ type: 'confirmation', claims, signer: addressOf(key) });
});
