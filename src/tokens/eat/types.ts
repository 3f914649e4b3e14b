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
