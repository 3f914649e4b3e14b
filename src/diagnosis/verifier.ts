// Verifies the tokens that were found: each once, and with the text around it where its signature covers that too.
import { encodeBase64Url } from '../tokens/encoding/base64.ts';
import { encodeUtf8 } from '../tokens/encoding/text.ts';
import { verify } from '../tokens/formats.ts';
import { awaitsKeys } from '../tokens/issuer/verify.ts';
import { MAX_TOKEN_LENGTH, newAllowance } from '../tokens/limits.ts';
import type { Finding, Trust, Verified } from '../tokens/report.ts';
import { info, warning } from '../tokens/verdict.ts';
import { BoundedMap, detached } from '../traffic/bounded-map.ts';
import type { Body, Exchange } from '../traffic/exchange.ts';
import type { Found, Sighting } from '../traffic/find/found.ts';

/** Characters of tokens and claims: some thousands of ordinary tokens. */
const CACHE_LIMIT = 8 << 20;
const TRIED_LIMIT = 1 << 20;
/** How many signed prefixes are tried for one token. */
const MAX_PREFIXES = 96;

/** `name` is given only where the verdict can depend on it. */
type VerifyText = (text: string, name?: string) => Promise<Verified | null>;
export type Verifier = (token: Pick<Found, 'raw' | 'prefixes'> & { name?: string }) => Promise<Verified | null>;

const keyOf = (text: string, name?: string): string => (name ? `${name}\n${text}` : text);

/** Promises are cached, so that a token in many requests at once is still verified once. */
export function cachedVerify(trust: Trust): VerifyText {
  const cache = new BoundedMap<Promise<Verified | null> | null>(CACHE_LIMIT);
  const verifyText = uncachedVerify(trust);
  const verifyAndWeigh: VerifyText = async (text, name) => {
    const verified = await verifyText(text, name);
    cache.charge(JSON.stringify([verified?.claims, verified?.embedded?.claims]).length);
    if (verified && awaitsKeys(verified)) cache.set(keyOf(text, name), null);
    return verified;
  };
  return (text, name) => {
    const cached = cache.get(keyOf(text, name));
    if (cached) return cached;
    const verified = verifyAndWeigh(text, name);
    cache.set(keyOf(text, name), verified);
    return verified;
  };
}

export function uncachedVerify(trust: Trust): VerifyText {
  const allowance = newAllowance();
  return (text, name) => verify(text, trust, { name, allowance });
}

/** For the length of one capture, whose report holds every token anyway, nothing is forgotten. */
export function rememberingAll(verifyText: VerifyText): VerifyText {
  const known = new Map<string, Promise<Verified | null>>();
  return (text, name) => {
    const verified = known.get(keyOf(text, name)) ?? verifyText(text, name);
    known.set(keyOf(text, name), verified);
    return verified;
  };
}

/** Auth.js derives a cookie's key from the cookie's name too. */
const mayNeedItsName = ({ header, findings }: Verified): boolean =>
  header?.alg === 'dir' && findings.some(({ code, severity }) => code === 'encrypted' && severity === 'warning');

/** Where the bare token does not verify, tries it with each text that its signature may also cover. */
export function withPrefixes(verifyText: VerifyText): Verifier {
  const tried = new BoundedMap<Set<string>>(TRIED_LIMIT);
  return async ({ raw, prefixes, name }) => {
    const bare = await verifyText(raw);
    if (name && bare && mayNeedItsName(bare)) return verifyText(raw, name);
    if (bare?.signature !== 'invalid' || bare.signer === null) return bare;
    const known = tried.get(raw) ?? tried.set(raw, new Set());
    for (const prefix of prefixes) {
      // A bad token on every line of a log has new text before it each time.
      if (known.size >= MAX_PREFIXES && !known.has(prefix)) continue;
      if (!known.has(prefix)) tried.charge(prefix.length);
      known.add(detached(prefix));
      const prefixed = await verifyText(prefix + raw);
      if (prefixed?.signature === 'valid') return prefixed;
    }
    return bare;
  };
}

// A JWS in a header may leave out its payload, which is then the body of the same message (RFC 7515, appendix F).

/** How many detached tokens of one exchange are checked: each check reads the whole body. */
const MAX_DETACHED = 4;

const isDetached = (token: Verified | null): token is Verified =>
  token?.findings.some(({ code }) => code === 'detached') ?? false;

function withPayload({ raw, header }: Verified, body: Body): string | null {
  const [head, signature, ...rest] = raw.split('..');
  if (signature === undefined || rest.length > 0 || raw.startsWith('{')) return null;
  if (header?.b64 !== false) {
    return `${head}.${encodeBase64Url(typeof body === 'string' ? encodeUtf8(body) : body)}.${signature}`;
  }
  // RFC 7797: only the JSON form can hold an unencoded payload that has dots in it.
  return typeof body === 'string' ? JSON.stringify({ protected: head, payload: body, signature }) : null;
}

/** The tokens of `found`, each detached one checked against the body, and findings on those that do not sign it. */
export async function checkDetached(
  exchange: Exchange,
  found: readonly Sighting[],
  tokens: (Verified | null)[],
  verifier: Verifier,
): Promise<{ tokens: (Verified | null)[]; findings: Finding[] }> {
  const checked = { tokens: [...tokens], findings: [] as Finding[] };
  let tries = 0;
  for (const [index, { side, place, name }] of found.entries()) {
    const [token = null, body] = [tokens[index], exchange[side]?.body];
    if (place !== 'header' || !isDetached(token) || !body?.length || body.length > MAX_TOKEN_LENGTH) continue;
    if (++tries > MAX_DETACHED) break;
    const raw = withPayload(token, body);
    const whole = raw === null ? null : await verifier({ raw, prefixes: [] });
    if (whole?.signature === 'valid') {
      const signsBody = info('signs-body', `This JWS has a detached payload, and it signs the ${side}'s body.`);
      checked.tokens[index] = { ...whole, raw: token.raw, findings: [...whole.findings, signsBody] };
    } else if (whole?.findings.some(({ code }) => code === 'bad-signature')) {
      // No error: a capture may not hold the body byte for byte, and some schemes sign headers too.
      const message = `The detached JWS in the ${name} header does not sign the ${side}'s body with any of your keys. Sign the very bytes that are sent.`;
      checked.findings.push(warning('detached-mismatch', message));
    }
  }
  return checked;
}
