// Signs of a key pair in a form that is not read. Such a file is refused, as it would otherwise pass for a secret.
import { bytesToHex } from '@noble/hashes/utils.js';
import { base32nopad } from '@scure/base';
import { decodeBase58, NOT_BASE58 } from '../encoding/base58.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { TokenError } from '../errors.ts';
import { memberBytes } from './jwk.ts';

export const IS_SSH = 'This is an SSH key. Give it as PEM: ssh-keygen -e -m PKCS8 -f FILE';
const IS_CUT =
  'This is a key or certificate that is cut short, encrypted or in a key store. Copy it again in full, or export it as PEM.';
const IS_UNREAD = 'This is a public key in a notation that is not read. Give it as PEM.';

/** Matched in hex. Each is too long for a random secret to have by chance. */
const IN_BYTES: [mark: RegExp, message: string][] = [
  [/^000000..(?:7373682d|65636473612d)/, IS_SSH],
  [/^(?:1f8b08[01]|504b0304)/, 'The key is compressed. Unpack it first.'],
  // The identifiers of PKCS, EC, and Ed25519 and its kin.
  [/2a864886f70d01|2a8648ce3d0201|300506032b65/, IS_CUT],
  // Those identifiers, once they were read as UTF-8 or Latin-1.
  [/2a(?:efbfbd|c286)48(?:efbfbd|c286|c38e)/, 'This is a binary key that was read as text. Give its bytes, or PEM.'],
  // The start and the end of a PKCS #1 public key, and the start of a Java key store.
  [/^(?:3082....0282|3081..0281|feedfeed)|0203010001$/, IS_CUT],
  // COSE, in which WebAuthn keeps a key on a curve or an RSA key.
  [/^a[3-7]01(?:0[12].{0,80}200[1-8]2158[234]|03.{0,80}20590[12])/, IS_UNREAD],
  // The key blobs of Windows.
  [/^(?:0602.{12})?52534131....0000|^454353..(?:20|30|42)000000/, IS_UNREAD],
];

const IN_TEXT = [
  /did:key:z|Public-Key: ?[(\r\n]|\bmodulus\b["']?\s?[:=]|["']AQAB["']|<Buffer 30 /i,
  /(?:BEGIN|END) [A-Z ]{0,16}(?:KEY|CERTIFICATE)/i,
  // A JWK as some language prints a map.
  /\b(?:kty|crv)(?:&#?\w{1,6};|\W){1,8}(?:RSA|EC|OKP|P-\d{3}|Ed25519|secp256k1)\b/i,
  // Nothing but its label tells a bare key from a secret.
  /(?:pub(?:lic)?[ _-]?key|ed25519)\b[\s\S]{0,64}?[\s:="'][\w+/-]{43}/i,
  // minisign and signify: "Ed", a key id and 32 bytes.
  /(?<![\w+/])RW[Q-T][A-Za-z\d+/]{53}(?![\w+/=-])/,
  // Multikey, PASERK and Standard Webhooks.
  /^(?:z(?:6Mk|Q3s|Dna)\w{44,45}$|k[1-4]\.public\.|whpk_)/,
];

/** Base58 takes more than linear time. This holds an RSA key of 8,192 bits. */
const MAX_BASE58 = 1500;
const HEX_LIST = /(?<![\da-f])(?:(?:0x)?[\da-f]{2}[\s,:]{1,16}){15,}(?:0x)?[\da-f]{2}/gi;
const NUMBER_LIST = /(?<!\d)(?:-?\d{1,3}[\s,]{1,16}){15,}-?\d{1,3}/g;
const BYTE_ESCAPE = /(?:\\x|%)([\da-f]{2})|\\r|[\s\S]/gi;

function traceIn(bytes: Uint8Array): string | undefined {
  const hex = bytesToHex(bytes);
  return IN_BYTES.find(([mark]) => mark.test(hex))?.[1];
}

export function refuseTraces(bytes: Uint8Array): void {
  const message = traceIn(bytes);
  if (message) throw new TokenError('bad-key', message);
}

/** As a URL, Python or C spells bytes. */
export const unescapedBytes = (text: string): Uint8Array =>
  Uint8Array.from(text.matchAll(BYTE_ESCAPE), ([written, hex]) =>
    hex ? Number.parseInt(hex, 16) : written === '\\r' ? 0x0d : written.charCodeAt(0),
  );

/** The bytes that a text may spell in source code, in a debugger's print, or in a rarer alphabet. */
function* otherSpellings(text: string): Generator<Uint8Array> {
  if (text.includes('\\x')) yield unescapedBytes(text);
  for (const [list] of text.matchAll(HEX_LIST)) {
    yield Uint8Array.from(list.match(/[\da-f]{2}/gi) ?? [], (pair) => Number.parseInt(pair, 16));
  }
  for (const [list] of text.matchAll(NUMBER_LIST)) yield Uint8Array.from(list.match(/-?\d+/g) ?? [], Number);
  const compact = text.replace(/\\[rn]|[\s\\]/g, '');
  if (compact.length <= MAX_BASE58 && !NOT_BASE58.test(compact)) yield decodeBase58(compact);
  const base32 = /^([A-Z2-7]+)=*$/.exec(compact.toUpperCase())?.[1];
  if (base32) yield base32nopad.decode(base32.slice(0, base32.length - (base32.length % 8)));
}

export function refuseTracesInText(text: string): void {
  // A key that has lost its start, or has a word stuck to it, is out of step with base64's groups of four.
  for (const [run] of text.replace(/\\[rn]|[\s\\]/g, '').matchAll(/[\w+/-]{40}[\w+/-]*/g)) {
    for (const skip of [0, 1, 2, 3]) refuseTraces(memberBytes(run.slice(skip)));
  }
  refuseTraces(encodeUtf8(text));
  if (IN_TEXT.some((mark) => mark.test(text)) || [...otherSpellings(text)].some(traceIn)) {
    throw new TokenError('bad-key', IS_UNREAD);
  }
}
