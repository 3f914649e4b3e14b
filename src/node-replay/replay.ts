// Replays a capture from Node. The library, the command line and the Playwright fixture all call this.
import type { KeyRole, Keys } from '../replay/keys.ts';
import { type ReplayReport, reportOf } from '../replay/result.ts';
import { type PlanOptions, planReplay, runReplay } from '../replay/run.ts';
import { parseTarget } from '../replay/selection.ts';
import { TokenError } from '../tokens/errors.ts';
import { readSigningKey, type SigningKey } from '../tokens/keys.ts';
import { type Capture, readCapture } from '../traffic/read/capture.ts';
import { withFindings } from './findings.ts';
import { createHttpTransport } from './http-transport.ts';

export interface ReplayOptions {
  /** The text or bytes of a test key. The tokens that it signed are issued again. */
  signerKey?: string | Uint8Array | undefined;
  /** The text or bytes of the key that a token names in `cnf`: an ephemeral key, or a DPoP key. */
  key?: string | Uint8Array | undefined;
  /** Also sends each request in the ways that must be refused. */
  variations?: boolean | undefined;
  /** Implies `variations`, and adds the well-known mistakes of servers. */
  audit?: boolean | undefined;
  /** Sends to this origin, and not to the captured one. */
  target?: string | undefined;
  /** Also sends methods that can change data, such as POST. */
  unsafe?: boolean | undefined;
  /** Only URLs that hold one of these texts. */
  only?: readonly string[] | undefined;
  /** No URL that holds one of these texts. */
  skip?: readonly string[] | undefined;
  /** Requests at a time, from 1 to 256. The default is 6. */
  concurrency?: number | undefined;
  /** Seconds to wait for each answer, up to 3600. The default is 10. */
  timeout?: number | undefined;
  /** Stops the run. The report then has the results so far, and is no pass. */
  signal?: AbortSignal | undefined;
  onProgress?: ((done: number, total: number) => void) | undefined;
}

type OptionName = keyof ReplayOptions;
type NameOf = (option: OptionName) => string;

/** What differs between those who call `replay`. */
export interface Caller {
  /** What its user calls an option, for messages. */
  nameOf?: NameOf;
  lock?: Keys['lock'];
  /** In place of the usual sentences on how to supply each key. */
  advice?: Partial<Keys['advice']>;
  onPlanning?: PlanOptions['onProgress'];
  /** Called just before the first request is sent. */
  onPlanned?: () => void;
}

const KEY_OPTIONS = { signer: 'signerKey', holder: 'key' } as const satisfies Record<KeyRole, OptionName>;

type Rule = [fits: (value: unknown) => boolean, wanted: string];

const FLAG: Rule = [(value) => typeof value === 'boolean', 'true or false'];
const KEY: Rule = [
  (value) => typeof value === 'string' || ArrayBuffer.isView(value),
  'the text or bytes of a key file',
];
const TEXTS: Rule = [
  (value) => Array.isArray(value) && value.every((text) => typeof text === 'string'),
  'a list of texts',
];
const isWithin = (value: unknown, least: number, most: number): boolean =>
  typeof value === 'number' && value >= least && value <= most;

const RULES: Record<OptionName, Rule> = {
  signerKey: KEY,
  key: KEY,
  variations: FLAG,
  audit: FLAG,
  unsafe: FLAG,
  only: TEXTS,
  skip: TEXTS,
  target: [
    (value) => typeof value === 'string' && parseTarget(value) !== null,
    'an origin with no path, such as https://staging.example:8443',
  ],
  concurrency: [(value) => Number.isInteger(value) && isWithin(value, 1, 256), 'a whole number from 1 to 256'],
  timeout: [(value) => isWithin(value, 0.001, 3600), 'seconds, up to 3600'],
  signal: [(value) => value instanceof AbortSignal, 'an AbortSignal'],
  onProgress: [(value) => typeof value === 'function', 'a function'],
};

/** An unknown option is refused: a misspelt `target` would send to the captured server, and a misspelt `audit` would pass. */
function checkOptions(options: ReplayOptions, nameOf: NameOf): void {
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(RULES, name)) {
      throw new TokenError('bad-option', `There is no option ${name}. Choose from ${Object.keys(RULES).join(', ')}.`);
    }
    const [fits, wanted] = RULES[name as OptionName];
    if (value !== undefined && !fits(value)) {
      throw new TokenError('bad-option', `The option ${nameOf(name as OptionName)} takes ${wanted}.`);
    }
  }
}

function keysOf(options: ReplayOptions, { lock = null, advice }: Caller, nameOf: NameOf): Keys {
  function read(role: KeyRole): SigningKey | null {
    const file = options[KEY_OPTIONS[role]];
    try {
      return file === undefined ? null : readSigningKey(file);
    } catch (error) {
      if (!(error instanceof TokenError)) throw error;
      throw new TokenError(error.code, `${nameOf(KEY_OPTIONS[role])}: ${error.message}`);
    }
  }
  return {
    signer: read('signer'),
    holder: read('holder'),
    lock,
    advice: {
      signer: `Give the key that signed the token with ${nameOf('signerKey')}.`,
      holder: `Give the key that the token names with ${nameOf('key')}, or the key that signed it with ${nameOf('signerKey')}.`,
      ...advice,
    },
  };
}

function planOptions({ target, only, skip, unsafe = false }: ReplayOptions): PlanOptions {
  const holds = (url: string, texts?: readonly string[]) => texts?.some((text) => url.includes(text));
  return {
    target: target === undefined ? null : parseTarget(target),
    unsafe,
    filter: ({ url }) => holds(url, only) !== false && !holds(url, skip),
  };
}

/** A wrong answer is reported, never thrown. Bad options reject with a `TokenError`, before anything is sent. */
export async function replay(
  input: string | Uint8Array | Capture,
  options: ReplayOptions = {},
  caller: Caller = {},
): Promise<ReplayReport> {
  const { nameOf = (option) => option } = caller;
  checkOptions(options, nameOf);
  const { variations = false, audit = false, concurrency = 6, timeout = 10, onProgress = () => {} } = options;
  const keys = keysOf(options, caller, nameOf);
  const capture = typeof input === 'string' || ArrayBuffer.isView(input) ? readCapture(input) : input;
  const plan = planReplay(capture.exchanges, { ...planOptions(options), onProgress: caller.onPlanning });
  caller.onPlanned?.();

  const { send, close } = createHttpTransport(Math.round(timeout * 1000), nameOf('timeout'));
  // A signal of our own, as the transport lifts its limit on listeners.
  const signal = AbortSignal.any(options.signal ? [options.signal] : []);
  try {
    const run = await runReplay(plan, { transport: send, keys, variations, audit, concurrency, signal, onProgress });
    return reportOf(withFindings(run, { capture, plan, keys, nameOf }));
  } finally {
    close();
  }
}
