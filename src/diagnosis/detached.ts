// A JWS in a header may leave out its payload, which is then the body of the same message (RFC 7515, appendix F).
import { encodeBase64Url } from '../tokens/encoding/base64.ts';
import { encodeUtf8 } from '../tokens/encoding/text.ts';
import { MAX_TOKEN_LENGTH } from '../tokens/limits.ts';
import type { Finding, Verified } from '../tokens/report.ts';
import { info, warning } from '../tokens/verdict.ts';
import type { Body, Exchange } from '../traffic/exchange.ts';
import type { Sighting } from '../traffic/find/found.ts';
import type { Verifier } from './verifier.ts';

/** Each try reads the whole body. */
const MAX_TRIES = 4;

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
    if (++tries > MAX_TRIES) break;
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
