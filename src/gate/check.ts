// The gate's decision on one request: its size, its access tokens, their confirmations, and then their scope.
import { bindingOf } from '../schemes/app-lock/confirmation.ts';
import { type Credentials, credentialsIn, valuesInUrl, withoutPathToken } from '../schemes/app-lock/credentials.ts';
import { checkPair, DEFAULT_LIMITS, NOT_A_CONFIRMATION } from '../schemes/app-lock/pair.ts';
import { readConfirmation, readIssued } from '../tokens/eat/issued.ts';
import { loadFastRecover, recoverAtHand } from '../tokens/ethereum/fast-recover.ts';
import type { Claims, Report, Verified } from '../tokens/report.ts';
import { firstError, judge } from '../tokens/verdict.ts';
import { checkOptions, type GateOptions } from './options.ts';
import type { Refusal } from './refusal.ts';
import { type Checked, createTokenCache } from './token-cache.ts';

/** What the gate uses of `http.IncomingMessage` and of Express's request. */
export interface NodeRequest {
  url?: string | undefined;
  originalUrl?: string;
  rawHeaders: readonly string[];
}

/** `request.headers` keeps only the first Authorization line, and the rules count them all. */
export function authorizationLines({ rawHeaders }: NodeRequest): string[] {
  const lines: string[] = [];
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index] ?? '';
    if (name.length === 13 && name.toLowerCase() === 'authorization') lines.push(rawHeaders[index + 1] ?? '');
  }
  return lines;
}

export interface Decision {
  /** Empty when the request is accepted. The first is the one to send. */
  refusals: Refusal[];
  /** What the trusted signer signed of the first access token. Null when a token could not be traced to such a signer. */
  token: Report | null;
  /** Whether that token names a key in `cnf`. */
  locked: boolean;
}

// These bound the work that one request can cause. A real pair is two tokens, of under 1,500 characters together.
const MAX_TOKENS = 8;
const MAX_TOKEN_CHARACTERS = 8 * 1024;
// The same limits, wider, for the values as sent: before repeats are dropped and escapes undone.
const MAX_VALUES = 2 * MAX_TOKENS;
const MAX_VALUE_CHARACTERS = 3 * MAX_TOKEN_CHARACTERS;

const MISSING: Refusal = { code: 'token-missing', message: 'The request has no access token.' };
const TOO_MANY: Refusal = { code: 'too-many-tokens', message: `The request has more than ${MAX_TOKENS} tokens.` };
const TOO_LARGE: Refusal = {
  code: 'token-too-large',
  message: "The request's tokens are longer than this server's limit of 8 KB. Use smaller claims.",
};

const refused = (refusal: Refusal): Decision => ({ refusals: [refusal], token: null, locked: false });
const lengthOf = (texts: readonly string[]): number => texts.reduce((sum, text) => sum + text.length, 0);

function credentialsWithinLimits(url: string, authorization: readonly string[]): Credentials | Refusal {
  const inUrl = valuesInUrl(url);
  if (inUrl.length + authorization.length > MAX_VALUES) return TOO_MANY;
  if (lengthOf(inUrl) + lengthOf(authorization) > MAX_VALUE_CHARACTERS) return TOO_LARGE;
  const found = credentialsIn(inUrl, authorization);
  if (found.access.length === 0) return MISSING;
  if (found.access.length + found.confirmations.length > MAX_TOKENS) return TOO_MANY;
  return lengthOf(found.access) + lengthOf(found.confirmations) > MAX_TOKEN_CHARACTERS ? TOO_LARGE : found;
}

/** What the options demand of a token from a trusted signer. `report` is how it stands at the time `at`. */
function policyRefusal(token: Verified, report: Report, at: number, options: GateOptions): Refusal | null {
  const { maxTokenLifeSeconds: life, requireLock } = options;
  if (report.verdict !== 'valid') {
    const code = report.verdict === 'unverified' ? 'token-untrusted' : (`token-${report.verdict}` as const);
    return { code, message: firstError(report) ?? 'Get a new access token.' };
  }
  if (life !== undefined && (token.validUntil ?? Number.POSITIVE_INFINITY) - at > life * 1000) {
    const fault = token.validUntil === null ? 'has no exp' : `expires at ${token.expiresAt}`;
    const message = `The access token ${fault}, and this server takes only one that expires within ${life} s.`;
    return { code: 'token-life-too-long', message };
  }
  if (requireLock && !bindingOf(token)) {
    return { code: 'token-not-locked', message: 'This server needs an access token that names a key in cnf.' };
  }
  return null;
}

/**
 * Matches only an origin with a plain host, because in `http:///a/b`, `URL` takes `a` for the host,
 * and Express takes it for a part of the path.
 */
const ORIGIN = /^https?:\/\/(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?/i;
/** A dot segment, however it is escaped, and also before the `;` at which Java servers cut a segment. */
const DOT_SEGMENT = /\/(?:\.|%2e){1,2}(?:$|[/;]|%3b)/i;
/** Characters on which servers differ: they may divide or end a path, and `URL` drops tabs and line breaks. */
const UNCLEAR_CHARACTER = /[\\#]|\/\/|%2f|%5c|%00|[^!-\uffff]/i;

const outOfScope = (message: string): Refusal => ({ code: 'token-out-of-scope', message });

/**
 * The address as `authorize` gets it. Null when a router, a proxy or a file server could resolve the path to
 * another resource than `URL` does, as with `/films/mine/../yours`.
 */
function resolve(url: string): URL | null {
  const origin = ORIGIN.exec(url)?.[0] ?? '';
  const target = url.slice(origin.length);
  const [path = ''] = target.split('?', 1);
  // A token in the path is tested too: nginx undoes an escaped slash in it before it divides the path.
  if (!path.startsWith('/') || DOT_SEGMENT.test(path) || UNCLEAR_CHARACTER.test(path)) return null;
  const whole = (origin || 'http://localhost') + withoutPathToken(target);
  return URL.canParse(whole) ? new URL(whole) : null;
}

/** `authorize` must not change the claims, because the cache judges later requests by the same object. */
function frozen<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null || Object.isFrozen(value)) return value;
  Object.values(value).forEach(frozen);
  return Object.freeze(value);
}

/** Asks `authorize`. An error inside it is a refusal: a stranger's URL must neither open the gate nor stop the server. */
function scopeRefusal(authorize: NonNullable<GateOptions['authorize']>, claims: Claims, url: string): Refusal | null {
  const resolved = resolve(url);
  if (!resolved) return outOfScope('The path has dot segments, escaped slashes or the like. Ask for the plain path.');
  try {
    const answer: unknown = authorize(frozen(claims), resolved);
    if (answer === true) return null;
    if (!answer) return outOfScope('The access token is not for this resource. Get one that is.');
    if (answer instanceof Promise) answer.catch(() => {});
    return outOfScope("The server's authorize function gave neither true nor false.");
  } catch {
    return outOfScope("The server's authorize function threw an error.");
  }
}

/** Gives the function that decides a request, from its address and its Authorization lines. */
export function createCheck(given: GateOptions): (url: string, authorization: readonly string[]) => Decision {
  checkOptions(given);
  const { authorize, requireLock, maxTokenLifeSeconds, now = () => Date.now() } = given;
  const { maxConfirmationAgeSeconds = 300, cacheSize = 10_000, cacheBytes = 32 * 1024 * 1024 } = given;
  const policy = { signers: [...given.signers], requireLock, maxTokenLifeSeconds };
  const limits = { ...DEFAULT_LIMITS, maxAgeMs: maxConfirmationAgeSeconds * 1000 };
  const cache = createTokenCache(cacheSize, cacheBytes);
  void loadFastRecover();

  /** Stops at the first bad token, so that someone with no good one costs a single signature check. */
  function readAccess({ access, confirmations }: Credentials): Checked[] | Refusal {
    const checked: Checked[] = [];
    let count = access.length + confirmations.length;
    for (const text of access) {
      const known = cache.get(text);
      const read = known ?? readIssued(text, policy.signers, recoverAtHand);
      if ('reason' in read) return { code: `token-${read.reason}`, message: read.message };
      count += read.clients;
      if (count > MAX_TOKENS) return TOO_MANY;
      checked.push(known ?? { ...read, text, confirmations: [] });
    }
    return checked;
  }

  return (url, authorization) => {
    const found = credentialsWithinLimits(url, authorization);
    if ('code' in found) return refused(found);
    const access = readAccess(found);
    if ('code' in access) return refused(access);
    const [first] = access;
    if (!first) return refused(MISSING);
    const confirmations = found.confirmations.map(
      (text) => first.confirmations.find(({ raw }) => raw === text) ?? readConfirmation(text, recoverAtHand),
    );
    if (!confirmations.every((token) => token !== null))
      return refused({ code: 'confirmation-invalid', message: NOT_A_CONFIRMATION });

    const at = Number(now());
    // Every comparison with NaN is false, so nothing would ever expire.
    if (!Number.isFinite(at)) throw new TypeError('now must give milliseconds since 1970.');
    const decision: Decision = { refusals: [], token: null, locked: bindingOf(first.token) !== null };
    const tokens = access.map(({ token }) => token);
    for (const token of tokens) {
      const report = judge(token, at);
      const refusal = policyRefusal(token, report, at, policy);
      if (refusal) decision.refusals.push(refusal);
      decision.token ??= first.clients > 0 ? { ...report, embedded: report } : report;
    }
    for (const { code, problem } of checkPair(tokens, confirmations, at, limits)) {
      if (problem) decision.refusals.push({ code, message: problem });
    }
    if (decision.refusals.length > 0) return decision;

    const outOfScope = authorize && scopeRefusal(authorize, first.token.claims, url);
    if (outOfScope) decision.refusals.push(outOfScope);
    else for (const checked of access) cache.keep(checked, confirmations);
    return decision;
  };
}
