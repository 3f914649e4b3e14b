// The ways in which a request is sent, and how the answer to each is judged.

export type Expectation = 'accept' | 'refuse';

/** `sends` completes "The server accepted …". */
export const VARIATIONS = {
  fresh: { expected: 'accept', sends: 'the request, signed anew' },
  'as-captured': { expected: 'accept', sends: 'the request as captured' },
  'no-confirmation': { expected: 'refuse', sends: 'the access token without a confirmation' },
  'stale-confirmation': { expected: 'refuse', sends: 'a confirmation that is out of date' },
  'wrong-key': { expected: 'refuse', sends: 'a confirmation from another key' },
  tampered: { expected: 'refuse', sends: 'a token with a claim changed after signing' },
  expired: { expected: 'refuse', sends: 'an expired token' },
  'no-token': { expected: 'refuse', sends: 'a request with no credentials' },
  'alg-none': { expected: 'refuse', sends: 'a JWT with no signature' },
  'key-confusion': { expected: 'refuse', sends: 'a JWT with the public key as its HS256 secret' },
  'embedded-key': { expected: 'refuse', sends: 'a JWT signed by a key in its own header' },
  'wrong-audience': { expected: 'refuse', sends: 'a token for another audience' },
  'wrong-issuer': { expected: 'refuse', sends: 'a token that names another issuer' },
  'not-yet-valid': { expected: 'refuse', sends: 'a token that is not valid yet' },
  'untrusted-signer': { expected: 'refuse', sends: 'a token from an unknown signer' },
  'wrapped-lock': { expected: 'refuse', sends: 'a token locked by a stranger’s wrapper' },
  'proof-reused': { expected: 'refuse', sends: 'a proof that was used before' },
  'proof-wrong-url': { expected: 'refuse', sends: 'a proof for another URL' },
  'proof-wrong-method': { expected: 'refuse', sends: 'a proof for another method' },
} as const satisfies Record<string, { expected: Expectation; sends: string }>;

export type Variation = keyof typeof VARIATIONS;
export type GoodVariation = 'fresh' | 'as-captured';
export type BadVariation = Exclude<Variation, GoodVariation>;

const REFUSALS = [400, 401, 403];
/** 304 is no redirect: it tells the caller that its copy is good, which only an accepted request may learn. */
const REDIRECTS = [301, 302, 303, 307, 308];

const REMEDIES: Record<BadVariation, string> = {
  'no-confirmation': 'A copied URL or token works for anyone.',
  'stale-confirmation': 'It must check the confirmation’s times.',
  'wrong-key': 'It must compare the signer with the key in cnf.',
  tampered: 'It must check the token’s signature.',
  expired: 'It must check the token’s expiry.',
  'no-token': 'The endpoint is open to anyone.',
  'alg-none': 'Anyone can make such a token. The server must allow only its issuer’s algorithm, and never none.',
  'key-confusion':
    'Anyone can make such a token. The server must take the algorithm from its key, and not from the token.',
  'embedded-key':
    'Anyone can make such a token. The server must ignore the jwk header, and use only its issuer’s keys.',
  'wrong-audience': 'Another service’s tokens work here. It must compare aud with its own name.',
  'wrong-issuer': 'Another tenant’s tokens may work here. It must compare iss with its issuer.',
  'not-yet-valid': 'It must check when the token starts: nbf, or iat in a format that has no nbf.',
  'untrusted-signer': 'Anyone can make such a token. The server must check that the signer is one that it trusts.',
  'wrapped-lock': 'It must read cnf only from what the issuer signed, and refuse a confirmation by any other key.',
  'proof-reused': 'A copied request works again. The server must remember each jti until its proof is too old.',
  'proof-wrong-url': 'It must compare the proof’s htu with the request’s URL.',
  'proof-wrong-method': 'It must compare the proof’s htm with the request’s method.',
};

const isSuccess = (status: number): boolean => status >= 200 && status < 300;

/** Why the answer to the good request is wrong, or null when it was accepted. */
export function faultOfGood(variation: GoodVariation, status: number, captured: number | null): string | null {
  if (isSuccess(status) || (status === captured && status >= 300 && status < 400)) return null;
  const { sends } = VARIATIONS[variation];
  const before = status === captured ? ' It gave the same answer in the capture.' : '';
  if (REFUSALS.includes(status)) return `The server refused ${sends}.${before}`;
  if (REDIRECTS.includes(status)) return `The server redirected ${sends}, which it did not do in the capture.`;
  return `The server answered ${status} to ${sends}.${before}`;
}

/** Why the answer to a bad request is wrong, or null when it was refused. `good` is null unless that was accepted. */
export function faultOfBad(variation: BadVariation, status: number, good: number | null): string | null {
  const { sends } = VARIATIONS[variation];
  if (isSuccess(status) || status === 304) return `The server accepted ${sends}. ${REMEDIES[variation]}`;
  if (good === null) return 'This proves nothing, because the good request was not accepted.';
  if (REFUSALS.includes(status) || (REDIRECTS.includes(status) && isSuccess(good))) return null;
  if (REDIRECTS.includes(status)) return `The server redirected ${sends}, as it did the good request.`;
  return `The server answered ${status} to ${sends}. A refusal is 400, 401 or 403.`;
}
