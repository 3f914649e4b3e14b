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
} as const satisfies Record<string, { expected: Expectation; sends: string }>;

export type Variation = keyof typeof VARIATIONS;
export type GoodVariation = 'fresh' | 'as-captured';
export type BadVariation = Exclude<Variation, GoodVariation>;
