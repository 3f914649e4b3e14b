// Gates that are wrong on purpose, for QA to catch. Each overlooks the refusals that it lists.
import type { RefusalCode } from '../gate/refusal.ts';

/** Why the demo's API refuses a request, beside the gate's own reasons. */
export type ApiRefusal =
  | RefusalCode
  | `token-wrong-${'audience' | 'issuer'}`
  | `proof-${'missing' | 'invalid' | 'stale' | 'reused' | 'wrong-key' | 'wrong-url' | 'wrong-method' | 'wrong-token'}`;

type Faults = Record<string, readonly ApiRefusal[]>;

/** `replay --variations` catches these. */
export const PLAIN_FAULTS = {
  'ignores-confirmation': [
    'confirmation-missing',
    'confirmation-wrong-key',
    'confirmation-stale',
    'confirmation-invalid',
  ],
  'ignores-age': ['confirmation-stale'],
  'ignores-signer': ['confirmation-wrong-key'],
  'ignores-signature': ['token-invalid', 'token-untrusted'],
  'ignores-expiry': ['token-expired'],
} as const satisfies Faults;

/** Only an audit catches these, in front of the clip. One with an empty list has code of its own. */
export const CLIP_FAULTS = {
  'trusts-anyone': ['token-untrusted'],
  'trusts-wrapper': [],
  'ignores-start': ['token-not-yet-valid'],
} as const satisfies Faults;

/** Only an audit catches these, in front of the API. */
export const API_FAULTS = {
  'allows-alg-none': [],
  'confuses-keys': [],
  'trusts-header-key': [],
  'ignores-audience': ['token-wrong-audience'],
  'ignores-issuer': ['token-wrong-issuer'],
  'ignores-proof-reuse': ['proof-reused'],
  'ignores-proof-url': ['proof-wrong-url'],
  'ignores-proof-method': ['proof-wrong-method'],
} as const satisfies Faults;

export const FAULTS = { ...PLAIN_FAULTS, ...CLIP_FAULTS, ...API_FAULTS };

export type Fault = keyof typeof FAULTS;

export function isFault(name: string): name is Fault {
  return Object.hasOwn(FAULTS, name);
}
