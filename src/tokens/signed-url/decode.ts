import { type Decoded, decoded, type Span } from '../decoded.ts';
import { MAX_TOKEN_LENGTH, TOO_LONG } from '../limits.ts';
import { readAkamai } from './akamai.ts';
import { readCloudFront } from './cloudfront.ts';
import { type Grant, readSource, type Source } from './grant.ts';
import { readAzure, readV4 } from './storage.ts';

export const BLANK = 'REDACTED';

const EQUALS = String.raw`(?:=|%(?:25){0,3}3[Dd]|\\{1,4}(?:u003[Dd]|x3[Dd]|=)|&#(?:x3[Dd]|0?61);)`;
/** Every signed URL has one of these, in whatever escaping. A text with none costs this one search. */
export const MARK = new RegExp(
  String.raw`(?:-[Aa]lgorithm|Key-Pair-Id|CloudFront-(?:Signature|Expires))${EQUALS}|Policy${EQUALS}e[wy]|sv${EQUALS}20\d\d-|exp${EQUALS}\d{5}`,
);

export function readGrant(raw: string): { source: Source; grant: Grant } | null {
  const source = MARK.test(raw) ? readSource(raw) : null;
  const grant = source && (readV4(source) ?? readAzure(source) ?? readCloudFront(source) ?? readAkamai(source));
  return source && grant && { source, grant };
}

export function decodeSignedUrl(raw: string): Decoded | null {
  const { type, claims, signature, damage } = readGrant(raw.slice(0, MAX_TOKEN_LENGTH))?.grant ?? {};
  if (!type || !claims) return null;
  if (raw.length > MAX_TOKEN_LENGTH) return { ...decoded('signed-url', raw, {}, []), type, damage: TOO_LONG };
  const { start = raw.length, end = raw.length } = signature ?? {};
  const spans: Span[] = [
    ['claims', start],
    ['signature', Math.max(0, end - start)],
    ['claims', raw.length],
  ];
  const stated = Object.entries(claims).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, value] as const],
  );
  const redacted = signature?.value === BLANK;
  const token = decoded('signed-url', raw, Object.fromEntries(stated), spans);
  return { ...token, type, redacted, damage: redacted ? null : (damage ?? null) };
}
