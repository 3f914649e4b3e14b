import { signEat } from '../../src/tokens/eat/sign.ts';
import { addressOf, generateKey } from '../../src/tokens/ethereum/address.ts';
import type { Claims } from '../../src/tokens/report.ts';

export const SPACE = 'ispc2Dm5XRfPGJ8wKkQ1uLbT7nVhYs3c';
export const issuerKey = generateKey();
export const issuer = addressOf(issuerKey);

let serial = 0;

/** A distinct client-signed token, good for an hour unless the claims say otherwise. */
export function accessToken(claims: Claims = {}, key = issuerKey) {
  const iat = Date.now();
  return signEat(
    { type: 'client-signed', claims: { spc: SPACE, sub: `viewer ${serial++}`, iat, exp: iat + 3_600_000, ...claims } },
    key,
  );
}
