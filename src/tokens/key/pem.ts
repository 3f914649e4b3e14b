// jose and WebCrypto read neither secp256k1, nor the PKCS #1 and SEC 1 files that OpenSSL writes, so every
// PEM is turned into a JWK here.
import { bytesToHex } from '@noble/hashes/utils.js';
import type { JWK } from 'jose';
import { decodeBase64, encodeBase64Url } from '../encoding/base64.ts';
import { TokenError } from '../errors.ts';
import { type CurveName, ecPrivateKey, ecPublicKey, edPrivateKey, edPublicKey, unsupportedKey } from './curves.ts';

export interface DerNode {
  tag: number;
  content: Uint8Array;
}

const SEQUENCE = 0x30;

/** The DER values that stand one after another in `bytes`. Throws if one is incomplete. */
function readDer(bytes: Uint8Array | undefined, most = Number.POSITIVE_INFINITY): DerNode[] {
  if (!bytes) throw new RangeError('A DER value is missing.');
  const nodes: DerNode[] = [];
  for (let at = 0; at < bytes.length && nodes.length < most; ) {
    const [tag = 0, first = 0] = bytes.subarray(at, at + 2);
    const start = at + 2 + (first < 0x80 ? 0 : first - 0x80);
    const length = first < 0x80 ? first : bytes.subarray(at + 2, start).reduce((sum, byte) => sum * 256 + byte, 0);
    at = start + length;
    if (at > bytes.length) throw new RangeError('A DER value is incomplete.');
    nodes.push({ tag, content: bytes.subarray(start, at) });
  }
  return nodes;
}

/** The members of the SEQUENCE that `bytes` starts with. */
const readSequence = (bytes: Uint8Array | undefined): DerNode[] => readDer(readDer(bytes, 1)[0]?.content);

/** Object identifiers, as hex of their DER content. */
const RSA_IDS = ['2a864886f70d010101', '2a864886f70d01010a'];
const ED25519_ID = '2b6570';
const CURVE_IDS: Record<string, CurveName> = {
  '2a8648ce3d030107': 'P-256',
  '2b81040022': 'P-384',
  '2b81040023': 'P-521',
  '2b8104000a': 'secp256k1',
};
const RSA_MEMBERS = ['n', 'e', 'd', 'p', 'q', 'dp', 'dq', 'qi'];
const [INTEGER, BIT_STRING, OCTET_STRING, FIRST_OPTIONAL] = [0x02, 0x03, 0x04, 0xa0];

const contentOf = (node: DerNode | undefined): Uint8Array => node?.content ?? new Uint8Array();
const idOf = (node: DerNode | undefined): string => bytesToHex(contentOf(node));

function curveOf(node: DerNode | undefined): CurveName {
  const curve = CURVE_IDS[idOf(node)];
  if (curve) return curve;
  throw unsupportedKey();
}

function rsaKey(integers: DerNode[]): JWK {
  const unsigned = ({ content }: DerNode): string => encodeBase64Url(content.subarray(content[0] === 0 ? 1 : 0));
  const members = integers.slice(0, RSA_MEMBERS.length).map((node, index) => [RSA_MEMBERS[index], unsigned(node)]);
  return { kty: 'RSA', ...Object.fromEntries(members) };
}

/** RFC 5280, SubjectPublicKeyInfo. */
function publicKey([algorithm, bits]: DerNode[]): JWK {
  const [id, parameters] = readDer(algorithm?.content);
  const key = contentOf(bits).subarray(1);
  if (RSA_IDS.includes(idOf(id))) return rsaKey(readSequence(key));
  return idOf(id) === ED25519_ID ? edPublicKey(key) : ecPublicKey(curveOf(parameters), key);
}

/** RFC 5208, PrivateKeyInfo. */
function privateKey([, algorithm, key]: DerNode[]): JWK {
  const [id, parameters] = readDer(algorithm?.content);
  if (RSA_IDS.includes(idOf(id))) return rsaKey(readSequence(key?.content).slice(1));
  if (idOf(id) === ED25519_ID) return edPrivateKey(contentOf(readDer(key?.content)[0]));
  return ecPrivateKey(curveOf(parameters), contentOf(readSequence(key?.content)[1]));
}

const READERS: Record<string, (members: DerNode[]) => JWK> = {
  'PUBLIC KEY': publicKey,
  'PRIVATE KEY': privateKey,
  'RSA PUBLIC KEY': rsaKey,
  'RSA PRIVATE KEY': (members) => rsaKey(members.slice(1)),
  'EC PRIVATE KEY': ([, secret, ...optional]) => {
    const parameters = optional.find(({ tag }) => tag === FIRST_OPTIONAL);
    return ecPrivateKey(curveOf(readDer(parameters?.content)[0]), contentOf(secret));
  },
  // After the signature's algorithm, the issuer, the validity and the subject.
  CERTIFICATE: ([body]) => publicKey(readDer(readDer(body?.content).filter(({ tag }) => tag === SEQUENCE)[4]?.content)),
};

function readBlock(label: string, body: string): JWK {
  if (label.startsWith('ENCRYPTED') || body.includes('Proc-Type:')) {
    throw new TokenError('bad-key', 'The PEM key is encrypted. Decrypt it first: openssl pkey -in FILE');
  }
  if (!Object.hasOwn(READERS, label))
    throw new TokenError('bad-key', `A PEM block of type ${label} is not supported. Convert it to PKCS #8.`);
  // A key copied from JSON, source code or a mail has its line breaks written out, and quotes around its lines.
  const base64 = body.replace(/["'] \+|\\{1,4}[rn]|[\s\\"',>]/g, '');
  // The content decides, as people put the wrong BEGIN line around a bare key.
  const key = readDerKey(decodeBase64(base64) ?? new Uint8Array());
  if (key) return key;
  throw new TokenError('bad-key', `The PEM block ${label} is damaged. Copy it again in full.`);
}

/** The PEM label that DER would have, told from the tags of its outer members. */
function labelOf(members: DerNode[]): string | null {
  const startsWith = (...tags: number[]): boolean => tags.every((tag, index) => members[index]?.tag === tag);
  if (startsWith(SEQUENCE, SEQUENCE, BIT_STRING)) return 'CERTIFICATE';
  if (startsWith(SEQUENCE, BIT_STRING)) return 'PUBLIC KEY';
  if (startsWith(INTEGER, SEQUENCE, OCTET_STRING)) return 'PRIVATE KEY';
  if (startsWith(INTEGER, OCTET_STRING, FIRST_OPTIONAL)) return 'EC PRIVATE KEY';
  if (!startsWith(INTEGER, INTEGER)) return null;
  return members.length === 2 ? 'RSA PUBLIC KEY' : 'RSA PRIVATE KEY';
}

/** The key or certificate that the bytes start with. Null if they are none. */
export function readDerKey(bytes: Uint8Array): JWK | null {
  if (bytes[0] !== SEQUENCE) return null;
  try {
    const members = readSequence(bytes);
    return READERS[labelOf(members) ?? '']?.(members) ?? null;
  } catch (error) {
    if (error instanceof TokenError) throw error;
    return null;
  }
}

export const PEM_BLOCK = /-----BEGIN\s([A-Z0-9\s]{1,40})-----((?:[^-]|-(?!-))*)-----END(?:[A-Z0-9\s]{1,41}-----)?/g;

export function readPem(text: string): JWK[] {
  const blocks = [...text.matchAll(PEM_BLOCK)]
    .map(([, label = '', body = '']) => ({ label: label.replace(/\s/g, ' '), body }))
    .filter(({ label }) => label !== 'EC PARAMETERS');
  if (blocks.length === 0)
    throw new TokenError('bad-key', 'The PEM text holds no whole key. Copy it with its END line.');
  return blocks.map(({ label, body }) => readBlock(label, body));
}
