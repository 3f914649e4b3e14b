import { concatBytes } from '@noble/hashes/utils.js';
import type { Decoded, Effort, Reading } from '../decoded.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { PREFIX_PATTERN } from './prefix-pattern.ts';

export interface TypeRules {
  prefix: string;
  /** Who signs: nobody, the address in `adr`, that address if anyone, or a key that the token does not name. */
  signedBy: 'nobody' | 'adr' | 'optional' | 'key-server' | 'ephemeral-key';
  /** Paths into the claims. `a|b` asks for either. */
  needs: readonly string[];
  forbids: readonly string[];
}

const GRANT = ['sub', 'gra', 'iat', 'exp', 'ctx'];

export const EAT_TYPES = {
  anonymous: { prefix: 'aan', signedBy: 'nobody', needs: ['spc'], forbids: ['adr', 'txh', 'qph', ...GRANT] },
  tx: { prefix: 'atx', signedBy: 'adr', needs: ['spc', 'txh'], forbids: ['qid', 'qph', ...GRANT] },
  plain: { prefix: 'apl', signedBy: 'adr', needs: ['spc'], forbids: ['txh', 'qph', ...GRANT] },
  'state-channel': {
    prefix: 'asc',
    signedBy: 'key-server',
    needs: ['spc', 'qid', 'gra', 'iat', 'exp', 'sub|ctx'],
    forbids: ['txh', 'qph'],
  },
  client: { prefix: 'acl', signedBy: 'optional', needs: ['spc'], forbids: ['txh', 'qph', ...GRANT] },
  'editor-signed': {
    prefix: 'aes',
    signedBy: 'adr',
    needs: ['spc', 'qid', 'sub', 'gra', 'iat', 'exp'],
    forbids: ['txh', 'qph'],
  },
  'client-signed': { prefix: 'acs', signedBy: 'adr', needs: ['spc'], forbids: ['ctx.elv:delegation-id'] },
  'signed-link': {
    prefix: 'asl',
    signedBy: 'adr',
    needs: ['spc', 'qid', 'sub', 'gra', 'iat', 'ctx.elv.lnk', 'ctx.elv.src'],
    forbids: ['txh', 'qph'],
  },
  node: { prefix: 'ano', signedBy: 'adr', needs: ['spc', 'qph|exp'], forbids: ['sub', 'gra', 'ctx', 'txh'] },
  confirmation: {
    prefix: 'acc',
    signedBy: 'ephemeral-key',
    needs: ['iat', 'exp'],
    forbids: ['spc', 'lib', 'qid', 'sub', 'gra', 'txh', 'qph', 'apk', 'cnf'],
  },
} as const satisfies Record<string, TypeRules>;

export const SIGNATURE_KINDS = { s: 'ES256K', p: 'personal', u: 'unsigned' } as const;
export const ENCODINGS = {
  jc: 'compressed JSON',
  j_: 'JSON',
  cc: 'compressed CBOR',
  c_: 'CBOR',
  b_: 'binary',
} as const;

export type EatType = keyof typeof EAT_TYPES;
export type SignatureKind = keyof typeof SIGNATURE_KINDS;
export type Encoding = keyof typeof ENCODINGS;

const isEatType = (name: unknown): name is EatType => Object.hasOwn(EAT_TYPES, String(name));
const isSignatureKind = (name: unknown): name is SignatureKind => Object.hasOwn(SIGNATURE_KINDS, String(name));
const isEncoding = (name: unknown): name is Encoding => Object.hasOwn(ENCODINGS, String(name));

export const PREFIX_LENGTH = 6;
const PREFIX = new RegExp(`^${PREFIX_PATTERN}`);

export interface Prefix {
  text: string;
  type: EatType | 'unknown';
  signature: SignatureKind | 'unknown';
  encoding: Encoding | 'unknown';
}

export function readPrefix(token: string): Prefix | null {
  const text = PREFIX.exec(token)?.[0];
  if (!text) return null;
  const type = Object.entries(EAT_TYPES).find(([, { prefix }]) => text.startsWith(prefix))?.[0];
  const [signature, encoding] = [text.slice(3, 4), text.slice(4)];
  return {
    text,
    type: isEatType(type) ? type : 'unknown',
    signature: isSignatureKind(signature) ? signature : 'unknown',
    encoding: isEncoding(encoding) ? encoding : 'unknown',
  };
}

export interface EatSignature {
  bytes: Uint8Array;
  /** What is hashed: with keccak-256, or as a personal message. */
  message: Uint8Array;
  personal: boolean;
}

export interface EatToken extends Decoded {
  type: EatType | 'unknown';
  /** `auth-sig` is the key server's share of a legacy JSON token. */
  form: 'prefixed' | 'legacy-signed' | 'legacy-json' | 'auth-sig';
  /** Null in the legacy forms. */
  prefix: Prefix | null;
  cborHeader: boolean;
  /** The size of its data once inflated, with that of the tokens that it embeds. */
  dataBytes: number;
  signature: EatSignature | null;
  /** Set when `raw` is a qid/tok wrapper. All other fields then speak of `bare`, the token inside them all. */
  wrapper: { qid: string; tok: string; bare: string; base64: boolean } | null;
  embedded: EatToken | null;
}

/** Gives a token's own data from the bytes that hold it. */
export type Unpack = (bytes: Uint8Array, prefix: Prefix) => Reading<Uint8Array>;

export interface EatEffort extends Effort {
  /** In place of inflating as far as the inspector does, for a reader with tighter limits. */
  unpack?: Unpack;
}

export function eatToken(base: Decoded, fields: Pick<EatToken, 'type' | 'form'> & Partial<EatToken>): EatToken {
  const usual = { prefix: null, cborHeader: false, dataBytes: 0, signature: null, wrapper: null, embedded: null };
  // Several spreads in one literal take many times as long.
  return Object.assign({}, base, usual, fields);
}

const PERSONAL_LEAD = encodeUtf8('Eluvio Content Fabric Access Token 1.0\n');

export const personalMessage = (data: Uint8Array): Uint8Array => concatBytes(PERSONAL_LEAD, data);
