import { bindingOf } from '../../lock/binding.ts';
import { credentialsOf } from '../../lock/credentials.ts';
import { firstError } from '../../lock/first-error.ts';
import { checkPair, DEFAULT_LIMITS } from '../../lock/pair.ts';
import { judge } from '../../tokens/judge.ts';
import type { Report, Verified } from '../../tokens/report.ts';
import { checkOptions, type GateOptions } from './options.ts';
import type { Refusal, RefusalCode } from './refusal.ts';
import { scopeRefusal } from './scope.ts';
import { createSignatureCache } from './signature-cache.ts';

export type { GateOptions, Refusal, RefusalCode };

export interface Decision {
  /** Empty when the request is accepted. */
  refusals: Refusal[];
  /** The first access token. Its claims are proven only when there is no refusal. */
  token: Report | null;
  /** Whether that token names a key in `cnf`. */
  locked: boolean;
}

/** Bounds the signature work that one request can cause. */
const MAX_TOKENS = 8;
const RENEW = 'Get a new access token.';

const refused = (code: RefusalCode, message: string): Decision => ({
  refusals: [{ code, message }],
  token: null,
  locked: false,
});

/** A client token only passes on the authority of the token inside it. */
const issuerOf = (token: Verified): Verified => (token.embedded ? issuerOf(token.embedded) : token);

export function createCheck(options: GateOptions): (url: string, authorization: readonly string[]) => Decision {
  checkOptions(options);
  const { authorize, maxTokenLifeSeconds, maxConfirmationAgeSeconds = 300, cacheSize = 10_000 } = options;
  const limits = { ...DEFAULT_LIMITS, maxAgeMs: maxConfirmationAgeSeconds * 1000 };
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
    if (maxTokenLifeSeconds && (issuerOf(token).validUntil ?? Infinity) - now() > maxTokenLifeSeconds * 1000) {
      return { code: 'token-life-too-long', message: `The access token must expire within ${maxTokenLifeSeconds} s.` };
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
    const decision: Decision = { refusals: [], token: null, locked: false };
    for (const token of access) {
      const report = judge(token, at);
      const refusal = refusalOf(token, report);
      if (refusal) decision.refusals.push(refusal);
      decision.token ??= report;
    }
    for (const { code, problem } of checkPair(access, confirmations, at, limits)) {
      if (problem) decision.refusals.push({ code, message: problem });
    }
    const [first] = access;
    decision.locked = access.some(bindingOf);
    if (decision.refusals.length === 0 && authorize && first) {
      const refusal = scopeRefusal(authorize, issuerOf(first).claims, url);
      if (refusal) decision.refusals.push(refusal);
    }
    if (decision.refusals.length === 0)
      cache.keep([...found.access, ...found.confirmations], [...access, ...confirmations]);
    return decision;
  };
}
