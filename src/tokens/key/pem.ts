import { bytesToHex } from '@noble/hashes/utils.js';
import type { JWK } from 'jose';
import { decodeBase64, encodeBase64Url } from '../encoding/base64.ts';
import { TokenError } from '../errors.ts';
import { type CurveName, ecPrivateKey, ecPublicKey, edPrivateKey, edPublicKey, unsupportedKey } from './curves.ts';
import { type DerNode, readDer, readSequence, SEQUENCE } from './der.ts';

// jose and WebCrypto read neither secp256k1, nor the PKCS #1 and SEC 1 files that OpenSSL writes, so every
// PEM is turned into a JWK here.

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
const FIRST_OPTIONAL = 0xa0;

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
  const read = READERS[label];
  if (!read) throw new TokenError('bad-key', `A PEM block of type ${label} is not supported. Convert it to PKCS #8.`);
  try {
    // A key copied from JSON or an environment file has its line breaks written out.
    return read(readSequence(decodeBase64(body.replace(/\\[rn]|\s/g, '')) ?? undefined));
  } catch (error) {
    if (error instanceof TokenError) throw error;
    throw new TokenError('bad-key', `The PEM block ${label} is damaged. Copy it again in full.`);
  }
}

export function readPem(text: string): JWK[] {
  const blocks = [...text.matchAll(/-----BEGIN\s([A-Z0-9\s]{1,40})-----((?:[^-]|-(?!-))*)-----END/g)]
    .map(([, label = '', body = '']) => ({ label: label.replace(/\s/g, ' '), body }))
    .filter(({ label }) => label !== 'EC PARAMETERS');
  if (blocks.length === 0)
    throw new TokenError('bad-key', 'The PEM text holds no whole key. Copy it with its END line.');
  return blocks.map(({ label, body }) => readBlock(label, body));
}
