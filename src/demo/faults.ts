import type { RefusalCode } from '../gate/refusal.ts';

/** Gates that are wrong on purpose, each by overlooking some refusals, for QA to catch. */
export const FAULTS = {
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
} as const satisfies Record<string, readonly RefusalCode[]>;

export type Fault = keyof typeof FAULTS;

export function isFault(name: string): name is Fault {
  return Object.hasOwn(FAULTS, name);
}
