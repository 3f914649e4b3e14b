import { type ExactClaims, toReportClaims } from '../claims.ts';
import { cutShort, type Damage, type Decoded, decoded, dotted, isBlank, wrongCharacter } from '../decoded.ts';
import { readHexSegment, readJsonSegment, startsOf } from '../encoding/segment.ts';
import { SIGNATURE_BYTES } from '../ethereum/signature.ts';
import { JSON_START, run } from '../format.ts';
import { MAX_TOKEN_LENGTH, TOO_LONG } from '../limits.ts';

export interface ArianeeToken extends Decoded {
  /** Free text before the header. */
  prefix: string;
  /** Header, payload and signature, as written. */
  segments: string[];
  signature: Uint8Array;
  /** The claims as received. */
  json: Uint8Array;
}

const isArianeeHeader = ({ alg }: ExactClaims): boolean => alg === 'ETH' || alg === 'secp256k1';

const BASE64 = String.raw`\w+/-`;
/** The headers as its library writes them, and with `alg` first. Text may run straight into these. */
const USUAL_HEADER = `(?:eyJ0eXAiOiJKV1QiLCJhbGciOiJ|eyJhbGciOiJ)(?:FVEgi|zZWNwMjU2azEi)[${BASE64}]*={0,2}`;
const ANY_HEADER = String.raw`(?<![A-Za-z0-9])${JSON_START}[${BASE64}]{8,200}={0,2}(?=\.[${BASE64}]+={0,2}\.0x[0-9a-fA-F]{130})`;

export const SHAPE = new RegExp(
  String.raw`(?:${USUAL_HEADER}|${ANY_HEADER})(?:\.(?=[${BASE64}])${run(BASE64)}={0,2}(?:\.0(?:x${run('0-9A-Za-z')})?)?)?`,
);
const EVERY_CANDIDATE = new RegExp(SHAPE, 'g');

/** Where the header starts: at a candidate that ends the text, or else at the text's start. */
function headerStart(raw: string): number {
  let start = 0;
  for (const match of raw.matchAll(EVERY_CANDIDATE))
    if (match.index + match[0].length === raw.length) start = match.index;
  return start;
}

function lengthDamage(raw: string, start: number): Damage | null {
  const end = start + 2 + SIGNATURE_BYTES * 2;
  if (raw.length === end) return null;
  return raw.length < end
    ? cutShort(raw, 'its signature is incomplete')
    : wrongCharacter(raw, end, 'the token ends before it');
}

export function decodeArianee(raw: string): ArianeeToken | null {
  // Most texts that come here are JWTs, which should not pay for a search.
  if (!/\.0x|FVEgi|zZWNwMjU2azEi/.test(raw)) return null;
  const isTooLong = raw.length > MAX_TOKEN_LENGTH;
  const start = isTooLong ? 0 : headerStart(raw);
  const segments = raw.slice(start, MAX_TOKEN_LENGTH).split('.', isTooLong ? 1 : 3);
  const [head = '', payload = '', signed] = segments;
  const [, payloadAt = raw.length, signatureAt = raw.length] = startsOf(segments, start);

  const header = readJsonSegment(raw, start, head.length);
  if (!isArianeeHeader(header.value)) return null;
  const claims = readJsonSegment(raw, payloadAt, payload.length);
  const signature = readHexSegment(raw, signatureAt, signed?.length ?? 0);
  const damage =
    header.damage ??
    claims.damage ??
    (signed === undefined
      ? cutShort(raw, 'it has no signature')
      : (signature.damage ?? lengthDamage(raw, signatureAt)));
  return {
    ...decoded('arianee', raw, claims.value, [['text', start], ...dotted(segments, ['header', 'claims', 'signature'])]),
    header: toReportClaims(header.value),
    damage: isTooLong ? TOO_LONG : damage,
    redacted: isBlank(signature.value),
    prefix: raw.slice(0, start),
    segments,
    json: claims.bytes,
    signature: signature.value,
  };
}
