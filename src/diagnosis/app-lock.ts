import { bindingOf } from '../lock/binding.ts';
import { credentialsOf } from '../lock/credentials.ts';
import { checkPair, type PairCheck } from '../lock/pair.ts';
import { error, warning } from '../tokens/proof.ts';
import type { Finding, Verified } from '../tokens/report.ts';
import type { Exchange, HttpRequest } from '../traffic/exchange.ts';
import { findInText } from '../traffic/find/text.ts';
import { headerValues } from '../traffic/headers.ts';
import { wasRefused } from './answer.ts';
import type { JudgedSighting } from './diagnosis.ts';
import type { Verifier } from './verifier.ts';
import { placeName } from './wording.ts';

export interface LockCheck {
  access: Verified[];
  confirmations: Verified[];
  checks: PairCheck[];
  findings: Finding[];
}

/** A bearer token of no format that we know still counts as one to the server. */
const OPAQUE: Verified = {
  format: 'jwt',
  type: null,
  raw: '',
  header: null,
  claims: {},
  issuedAt: null,
  expiresAt: null,
  validFrom: null,
  validUntil: null,
  signer: null,
  signature: 'unverified',
  scheme: null,
  findings: [],
  embedded: null,
};

const MANGLED = warning(
  'token-mangled',
  'The token is sent with quotes, escapes or other text that a server would take as part of it. Send the bare token, escaped once at most.',
);
const SCHEME_TWICE = warning('token-mangled', 'The request says "Bearer" twice before the token. Drop one.');
const NO_SPACE = warning('token-mangled', 'The request has no space between the scheme and the token. Add one.');
const BASIC_REPLACED = error(
  'header-taken',
  'The server asks for Basic credentials, but the confirmation took the Authorization header. Move them to a cookie or another header.',
);
const NOT_NAMED = error('signature-invalid', 'Its access token names another key. Sign with the key in cnf.');

export function isConfirmationToken({ format, type }: Pick<Verified, 'format' | 'type'>): boolean {
  return format === 'eat' && type === 'confirmation';
}

function manglingOf(text: string, raw: string): Finding {
  if (/^bearer /i.test(text)) return SCHEME_TWICE;
  return text.replace(/^(?:bearer|dpop)/i, '') === raw ? NO_SPACE : MANGLED;
}

/** Reads a request as an app-lock server does, and makes its checks. */
export async function checkLock(request: HttpRequest, at: number, verifier: Verifier): Promise<LockCheck> {
  const credentials = credentialsOf(request.url, headerValues(request.headers, 'authorization'));
  const findings: Finding[] = [];
  const read = async (text: string): Promise<Verified> => {
    const [found] = findInText(text);
    const verified = (found && (await verifier(found))) ?? OPAQUE;
    if (verified !== OPAQUE && verified.raw !== text) findings.push(manglingOf(text, verified.raw));
    return verified;
  };
  const access = await Promise.all(credentials.access.map(read));
  const confirmations = await Promise.all(credentials.confirmations.map(read));
  // A browser sends a preflight without its request's headers, and a server answers it without asking for them.
  const isPreflight = request.method === 'OPTIONS' && confirmations.length === 0;
  const checks = isPreflight ? [] : checkPair(access, confirmations, at);
  const isKnown = (token: Verified): boolean => token !== OPAQUE;
  return {
    access: access.filter(isKnown),
    confirmations: confirmations.filter(isKnown),
    checks,
    findings,
  };
}

/** A browser sends one Authorization header. No capture shows what a confirmation replaced there, but a refusal can. */
export function headerTaken(exchange: Exchange, sent: readonly JudgedSighting[], lock: LockCheck): Finding[] {
  const { request, response } = exchange;
  const isTaken = /^confirmation [^,]*$/i.test(headerValues(request.headers, 'authorization').join());
  const inUrl = sent.find(({ place, report }) => (place === 'query' || place === 'path') && bindingOf(report));
  if (!isTaken || !inUrl || !response || !wasRefused(exchange)) return [];
  if (lock.access.length === 0) {
    const message = `The confirmation took the Authorization header, for a token in ${placeName(inUrl)}, where an app-lock server does not read it. If it is the access token, name the parameter "authorization". If it is only data, send it in the body, or add #TOKEN to the URL: a worker's request then keeps its own header.`;
    return [error('header-taken', message)];
  }
  const wantsBasic = headerValues(response.headers, 'www-authenticate').some((value) => /^basic\b/i.test(value));
  return wantsBasic ? [BASIC_REPLACED] : [];
}

/** The ephemeral keys that these tokens name, as addresses in lower case. */
export function keysNamedBy(tokens: readonly Verified[]): Set<string | null> {
  return new Set(tokens.flatMap((token) => bindingOf(token) ?? []).map(({ address }) => address));
}

/** A confirmation names no signer, so its signature is settled by the access tokens beside it. */
export function settled(token: Verified, named: ReadonlySet<string | null>): Verified {
  if (named.size === 0 || !isConfirmationToken(token) || token.signature !== 'unverified' || !token.signer)
    return token;
  const findings = token.findings.filter(({ code }) => code !== 'signer-unknown');
  return named.has(token.signer.toLowerCase())
    ? { ...token, signature: 'valid', findings }
    : { ...token, signature: 'invalid', findings: [NOT_NAMED, ...findings] };
}
