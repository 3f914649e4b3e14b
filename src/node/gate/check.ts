import { bindingOf } from '../../lock/binding.ts';
import { credentialsOf } from '../../lock/credentials.ts';
import { firstError } from '../../lock/first-error.ts';
import { checkPair, DEFAULT_LIMITS, type PairCode } from '../../lock/pair.ts';
import { judge } from '../../tokens/judge.ts';
import type { Report, Verified } from '../../tokens/report.ts';
import { createSignatureCache } from './signature-cache.ts';

export interface GateOptions {
  /** The addresses whose access tokens are accepted. A valid token from anyone else is refused. */
  signers: readonly string[];
  /** Also refuse access tokens that name no key in `cnf`. Default: false. */
  requireLock?: boolean;
  /** The cap on a confirmation's age, whatever its `exp`. Default: 300. */
  maxConfirmationAgeSeconds?: number;
  /** How many checked signatures to remember. Default: 10,000. */
  cacheSize?: number;
  /** Milliseconds since 1970. Default: `Date.now`. */
  now?: () => number;
}

export type RefusalCode =
  | PairCode
  | 'token-missing'
  | 'token-invalid'
  | 'token-untrusted'
  | 'token-expired'
  | 'token-not-yet-valid'
  | 'token-not-locked'
  | 'too-many-tokens';

export interface Refusal {
  code: RefusalCode;
  message: string;
}

export interface Decision {
  /** Empty when the request is accepted. */
  refusals: Refusal[];
  /** The first access token. Its claims are proven only when there is no refusal. */
  token: Report | null;
}

/** Bounds the signature work that one request can cause. */
const MAX_TOKENS = 8;
const RENEW = 'Get a new access token.';

const refused = (code: RefusalCode, message: string): Decision => ({ refusals: [{ code, message }], token: null });

/** A client token only passes on the authority of the token inside it. */
const issuerOf = (token: Verified): Verified => (token.embedded ? issuerOf(token.embedded) : token);

function validated({ signers, maxConfirmationAgeSeconds: cap = 300, cacheSize = 10_000 }: GateOptions) {
  if (!Array.isArray(signers) || signers.length === 0 || !signers.every((text) => /^0x[\da-f]{40}$/i.test(text))) {
    throw new TypeError('signers must list at least one address, each 0x and 40 hex digits.');
  }
  if (!(cap > 0)) throw new TypeError('maxConfirmationAgeSeconds must be a positive number.');
  if (!(cacheSize >= 0)) throw new TypeError('cacheSize must be zero or more.');
  return { limits: { ...DEFAULT_LIMITS, maxAgeMs: cap * 1000 }, cacheSize };
}

export function createCheck(options: GateOptions): (url: string, authorization: readonly string[]) => Decision {
  const { limits, cacheSize } = validated(options);
  const { signers, requireLock = false, now = () => Date.now() } = options;
  const trusted = new Set(signers.map((address) => address.toLowerCase()));
  const cache = createSignatureCache(signers, cacheSize);

  function refusalOf(token: Verified, report: Report): Refusal | null {
    const { signer, signature } = issuerOf(token);
    if (report.verdict === 'invalid') return { code: 'token-invalid', message: firstError(report) ?? RENEW };
    if (signature !== 'valid' || token.signature === 'unverified' || !trusted.has(signer?.toLowerCase() ?? '')) {
      return { code: 'token-untrusted', message: 'The access token is not from a signer that this server trusts.' };
    }
    if (report.verdict === 'expired' || report.verdict === 'not-yet-valid') {
      return { code: `token-${report.verdict}`, message: firstError(report) ?? RENEW };
    }
    if (requireLock && !bindingOf(token)) {
      return { code: 'token-not-locked', message: 'This server needs an access token that names a key in cnf.' };
    }
    return null;
  }

  return (url, authorization) => {
    const found = credentialsOf(url, authorization);
    if (found.access.length === 0) return refused('token-missing', 'The request has no access token.');
    if (found.access.length + found.confirmations.length > MAX_TOKENS) {
      return refused('too-many-tokens', `The request has more than ${MAX_TOKENS} tokens.`);
    }
    const access = found.access.map(cache.verify);
    const confirmations = found.confirmations.map(cache.verify);
    if (!access.every((token) => token !== null)) return refused('token-invalid', 'The access token is not an EAT.');
    if (!confirmations.every((token) => token !== null)) {
      return refused('confirmation-invalid', 'The confirmation is not an EAT.');
    }

    const at = now();
    const decision: Decision = { refusals: [], token: null };
    for (const token of access) {
      const report = judge(token, at);
      const refusal = refusalOf(token, report);
      if (refusal) decision.refusals.push(refusal);
      decision.token ??= report;
    }
    for (const { code, problem } of checkPair(access, confirmations, at, limits)) {
      if (problem) decision.refusals.push({ code, message: problem });
    }
    if (decision.refusals.length === 0)
      cache.keep([...found.access, ...found.confirmations], [...access, ...confirmations]);
    return decision;
  };
}
