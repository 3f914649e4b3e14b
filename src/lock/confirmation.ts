import { signEat } from '../tokens/eat/sign.ts';

/** An `accsjc` token. It names no URL, method or nonce. */
export function signConfirmation(secretKey: Uint8Array, issuedAt: number, lifeMs: number): string {
  return signEat({ type: 'confirmation', claims: { iat: issuedAt, exp: issuedAt + lifeMs } }, secretKey);
}

/** Issued an hour ago, which is beyond any server's allowance for skew. */
export function signStaleConfirmation(secretKey: Uint8Array, now: number): string {
  return signConfirmation(secretKey, now - 3_600_000, 60_000);
}
