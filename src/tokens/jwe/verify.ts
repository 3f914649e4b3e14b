// What a decrypted JWE holds, and what that proves. Anyone can encrypt to a public key, so decrypting alone names no
// sender: only a shared secret does, or a signed token inside.
import { toReportClaims } from '../claims.ts';
import { readJsonObject } from '../encoding/json.ts';
import { ambiguities } from '../encoding/segment.ts';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import type { VerifyContext } from '../format.ts';
import { decodeJwt } from '../jwt/decode.ts';
import { oddities } from '../jwt/rules.ts';
import { concludeJwt, nameOf } from '../jwt/verify.ts';
import { readTrustedKeys } from '../key/file.ts';
import { NOT_TEXT } from '../key/text.ts';
import type { Finding, Verified } from '../report.ts';
import { error, info, type SignatureCheck, unproven, warning, withDoubts } from '../verdict.ts';
import { decrypt, type Opened } from './decrypt.ts';
import type { JweToken } from './token.ts';

const MAX_QUOTED = 300;
/** The key depends on these, so a token does not open once one is changed, wherever it stands. */
const KEY_PARAMETERS = ['alg', 'epk', 'apu', 'apv', 'iv', 'tag', 'p2s', 'p2c'];

const unknownSender = (reason: string): Finding =>
  warning('sender-unproven', `The JWE was decrypted, but that does not show who sent it: ${reason}.`);
const TO_PUBLIC_KEY = unknownSender("anyone who has the recipient's public key can write one");
const TO_SEVERAL = unknownSender('each of its recipients could have rewritten it for the others');

function checkSender({ recipients }: JweToken, { key }: Opened, inner: Verified | null): SignatureCheck {
  if (key.kty === 'oct' && recipients.length === 1) return unproven('valid');
  // A DPoP proof, and a token that names its signer's address, are signed by whatever key their writer chose.
  if (inner?.signature === 'valid' && inner.type !== 'dpop' && inner.signer === null) return unproven('valid');
  return unproven('unverified', key.kty === 'oct' ? TO_SEVERAL : TO_PUBLIC_KEY);
}

/** A JWE inside is left shut, which bounds the depth. Of other text, only a sound token or a JWT counts as one. */
async function tokenIn(text: string, { verifyInner }: VerifyContext): Promise<Verified | null> {
  if (decodeJwt(text, { quick: true })?.type === 'jwe') return null;
  const inner = await verifyInner(text);
  return inner?.format === 'jwt' || !inner?.findings.some(({ code }) => code === 'damaged') ? inner : null;
}

function noClaims(text: string, { length }: Uint8Array): Finding {
  const quoted = `${text.slice(0, MAX_QUOTED)}${text.length > MAX_QUOTED ? '…' : ''}`;
  const content = NOT_TEXT.test(text) || length === 0 ? `It holds ${length} bytes.` : `It reads: ${quoted}`;
  const what = decodeJwt(text, { quick: true }) ? 'another JWE, which was not opened' : 'no JSON object and no token';
  return warning('no-claims', `The plaintext is ${what}, so there are no claims, and no expiry to check. ${content}`);
}

/** The report of a token that was opened, and what keeps it from being valid. */
async function readPlaintext(token: JweToken, opened: Opened, context: VerifyContext): Promise<[Verified, Finding[]]> {
  const text = decodeUtf8(opened.plaintext);
  const inner = await tokenIn(text.trim(), context);
  const check = checkSender(token, opened, inner);
  if (inner) {
    // The times are only shown here. The embedded token is judged by them.
    const { claims, issuedAt, expiresAt } = inner;
    return [{ ...concludeJwt(token, check), claims, issuedAt, expiresAt, embedded: inner }, []];
  }
  const { value: exact, damage } = readJsonObject(text);
  if (damage?.kind === 'too-large') {
    return [concludeJwt(token, check), [error('too-large', `${damage.message} It was not read.`)]];
  }
  if (damage || decodeJwt(text, { quick: true }))
    return [concludeJwt(token, check), [noClaims(text, opened.plaintext)]];
  const verified = concludeJwt({ ...token, exact, claims: toReportClaims(exact) }, check);
  return [verified, ambiguities('claims', opened.plaintext, exact)];
}

/** Compression is standard in a JWE. The other odd forms are those of a JWS. */
function oddForms(token: JweToken, { recipient }: Opened): Finding[] {
  const [first] = token.signatures;
  const { zip: _zip, ...protectedHeader } = first.protectedHeader;
  const loose = Object.entries(recipient.header).filter(
    ([name]) => !Object.hasOwn(first.protectedHeader, name) && !KEY_PARAMETERS.includes(name),
  );
  return oddities(token, { ...first, protectedHeader, unprotected: Object.fromEntries(loose) });
}

export async function verifyJwe(
  token: JweToken,
  keyFiles: readonly string[],
  context: VerifyContext,
): Promise<Verified> {
  const files = keyFiles.map((text) => readTrustedKeys(text).keys);
  const opened = await decrypt(token, files.flat(), context.allowance, context.name);
  if (!('plaintext' in opened)) return concludeJwt(token, { ...opened, scheme: token.alg });

  const { key, derivedBy, salt, recipient } = opened;
  const [verified, doubts] = await readPlaintext(token, opened, context);
  const name = nameOf(key, files) || `your ${key.kty === 'oct' ? 'secret' : 'key'}`;
  const how = derivedBy
    ? `the key that ${derivedBy} derives from ${name}${salt ? ` for the cookie ${salt}` : ''}`
    : name;
  verified.findings.push(info('decrypted', `Decrypted with ${how}.`), ...oddForms(token, opened));
  verified.scheme = String(recipient.header.alg);
  verified.header = toReportClaims(recipient.header);

  const [{ headerBytes, protectedHeader }] = token.signatures;
  const { jsonForm, raw } = token;
  return withDoubts(verified, [
    ...doubts,
    ...ambiguities('header', headerBytes, protectedHeader),
    ...(jsonForm ? ambiguities('JSON', encodeUtf8(raw.replace(/[\r\n]/g, '')), jsonForm.json) : []),
  ]);
}
