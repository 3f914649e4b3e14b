import { isAddress } from '../tokens/ethereum/address.ts';
import type { Claims } from '../tokens/report.ts';

export interface GateOptions {
  /** The addresses whose access tokens are accepted. A valid token from anyone else is refused. */
  signers: readonly string[];
  /** Also refuse access tokens that name no key in `cnf`. Default: false. */
  requireLock?: boolean;
  /**
   * Whether the signed claims grant this address; anything but `true` gives 403. The URL has no leading `/t/TOKEN`.
   * Its origin is `http://localhost` unless the request's own address is a whole URL.
   */
  authorize?: (claims: Readonly<Claims>, url: URL) => boolean;
  /** Refuse a token with no `exp`, or whose `exp` is further away than this. Default: no limit. */
  maxTokenLifeSeconds?: number;
  /** The cap on a confirmation's age, whatever its `exp`. Default: 300. */
  maxConfirmationAgeSeconds?: number;
  /** Leave the cache headers of answers to locked tokens alone, as the gate stands before the cache. Default: false. */
  sharedCache?: boolean;
  /** How many checked access tokens to remember. Default: 10,000. */
  cacheSize?: number;
  /** How much memory they may take. Default: 32 MB. */
  cacheBytes?: number;
  /** Milliseconds since 1970. Default: `Date.now`. */
  now?: () => number;
}

type Rule = [fits: (value: unknown) => boolean, wanted: string];

const BOOLEAN: Rule = [(value) => typeof value === 'boolean', 'true or false'];
const SECONDS: Rule = [(value) => typeof value === 'number' && value > 0, 'a positive number of seconds'];
const isPlainFunction = (value: unknown): boolean =>
  typeof value === 'function' && value.constructor.name !== 'AsyncFunction';

const RULES: Record<keyof GateOptions, Rule> = {
  signers: [
    (value) => Array.isArray(value) && value.length > 0 && value.every(isAddress),
    'a list of at least one address, each 0x and 40 hex digits',
  ],
  requireLock: BOOLEAN,
  authorize: [isPlainFunction, 'a function that gives true or false at once. Make an async check in your handler'],
  maxTokenLifeSeconds: SECONDS,
  maxConfirmationAgeSeconds: SECONDS,
  sharedCache: BOOLEAN,
  cacheSize: [(value) => typeof value === 'number' && value >= 0, 'a number, zero or more'],
  cacheBytes: [(value) => Number.isSafeInteger(value) && Number(value) >= 0, 'a whole number, zero or more'],
  now: [isPlainFunction, 'a function that gives milliseconds since 1970'],
};

/** Catches `requirelock`, `authorise` and the like. Ignoring one would leave the gate more open than its user thinks. */
function isMisspelling(given: string, name: string): boolean {
  const plain = (text: string): string => text.toLowerCase().replace(/[_-]/g, '').replaceAll('z', 's');
  const [one, other] = [plain(given), plain(name)];
  return !Object.hasOwn(RULES, given) && one.length > 8 && (one.startsWith(other) || other.startsWith(one));
}

/** Throws a `TypeError` that names the option. It never repeats a value, which may be a key given by mistake. */
export function checkOptions(options: GateOptions): void {
  const given: Record<string, unknown> = { ...options };
  for (const [name, [fits, wanted]] of Object.entries(RULES)) {
    const value = options?.[name as keyof GateOptions];
    if (value !== undefined || name === 'signers') {
      if (!fits(value)) throw new TypeError(`${name} must be ${wanted}.`);
      continue;
    }
    const typo = Object.keys(given).find((key) => isMisspelling(key, name));
    if (typo) throw new TypeError(`The gate has no option ${typo}. Write ${name}.`);
  }
}
