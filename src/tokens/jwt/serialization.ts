// A JWS or JWE written as a JSON object, general or flattened (RFC 7515 and RFC 7516, section 7.2).
import { type Exact, type ExactClaims, isClaims } from '../claims.ts';
import { readJsonObject } from '../encoding/json.ts';

/** One signature's members, as written. In a JWE, `signature` is the authentication tag. */
export interface JsonSignature {
  protected: string;
  header: ExactClaims;
  signature: string;
}

export interface JsonForm {
  json: ExactClaims;
  /** Its strings were broken over lines, as RFCs print them. */
  isFolded: boolean;
  /** Null when it is detached. In a JWE, the ciphertext. */
  payload: string | null;
  signatures: JsonSignature[];
  isEncrypted: boolean;
}

const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
/** A pattern cannot count brackets, so this one takes them as deep as a list of headers with keys in them goes. */
const nested = (depth: number): string =>
  String.raw`[{[][^"{}[\]]*(?:(?:${STRING}${depth > 1 ? `|${nested(depth - 1)}` : ''})[^"{}[\]]*)*[}\]]`;
const member = (names: string, value: string): string => String.raw`\s*"(?:${names})"\s*:\s*${value}\s*`;
const TEXTS = 'payload|protected|iv|tag|aad|encrypted_key';
const SEALS = 'signature|ciphertext';
/** Readers are to ignore members that they do not know. Only short ones are taken in, which can hide no other token. */
const MEMBER = [
  member(TEXTS, STRING),
  member('header|unprotected|recipients', nested(4)),
  member(String.raw`(?!(?:${TEXTS}|${SEALS})")[\w@-]{1,32}`, String.raw`(?:"[^"\\]{0,48}"|[\w.+-]{1,32})`),
].join('|');
const SEAL = `${member(SEALS, STRING)}|${member('signatures', nested(6))}`;

export const JSON_SHAPE = new RegExp(
  String.raw`\{(?:(?:${MEMBER}),){0,10}(?:${SEAL})(?:,(?:${MEMBER}|${SEAL})){0,10}\}`,
);

const textOf = (value: Exact | undefined): string => (typeof value === 'string' ? value : '');
const headerOf = (value: Exact | undefined): ExactClaims => (isClaims(value) ? value : {});

/** Null unless the text has the members of one. Whether a header names an algorithm is for the caller to see. */
export function readJsonForm(raw: string): JsonForm | null {
  if (!/"(?:signatures?|ciphertext)"/.test(raw)) return null;
  const asWritten = readJsonObject(raw);
  const isFolded = asWritten.damage !== null;
  const { value: json, damage } = isFolded ? readJsonObject(raw.replace(/(?<![ \t])[ \t]*[\r\n]\s*/g, '')) : asWritten;
  if (damage) return null;
  if (typeof json.ciphertext === 'string') {
    const [recipient = json] = Array.isArray(json.recipients) ? json.recipients : [];
    const header = { ...headerOf(json.unprotected), ...headerOf(headerOf(recipient).header) };
    const signatures = [{ protected: textOf(json.protected), header, signature: textOf(json.tag) }];
    return { json, isFolded, payload: json.ciphertext, signatures, isEncrypted: true };
  }
  const listed = (Array.isArray(json.signatures) ? json.signatures : [json]).map(headerOf);
  const isWellTyped = ({ protected: head = '', header = {}, signature }: ExactClaims): boolean =>
    typeof head === 'string' && isClaims(header) && typeof signature === 'string';
  if (!['undefined', 'string'].includes(typeof json.payload) || !listed.every(isWellTyped)) return null;
  return {
    json,
    isFolded,
    isEncrypted: false,
    payload: json.payload === undefined ? null : textOf(json.payload),
    signatures: listed.map((one) => ({
      protected: textOf(one.protected),
      header: headerOf(one.header),
      signature: textOf(one.signature),
    })),
  };
}

/** A compact JWS in the JSON form that `like` has. */
export function asJsonForm(compact: string, like: JsonForm): string {
  const [head, payload, signature] = compact.split('.');
  const one = { protected: head, signature };
  return JSON.stringify(like.json.signatures ? { payload, signatures: [one] } : { payload, ...one });
}
