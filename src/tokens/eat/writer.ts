import { keccak_256 } from '@noble/hashes/sha3.js';
import type { ExactClaims } from '../claims.ts';
import { encodeBase64 } from '../encoding/base64.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { TokenError } from '../errors.ts';
import { accountOf, requireEthereumKey, signRecoverably } from '../ethereum/account.ts';
import { signHash } from '../ethereum/signature.ts';
import { choicesOf, keyOf, type Options, type Signer, type TokenWriter } from '../format.ts';
import { withLegacySignature } from './legacy.ts';
import { reissueEat, tamperEat } from './rewrite.ts';
import { type EatRequest, inheritedClaims, prepareEat, signEat } from './sign.ts';
import {
  EAT_TYPES,
  type EatToken,
  type EatType,
  ENCODINGS,
  type Encoding,
  SIGNATURE_KINDS,
  type TypeRules,
} from './token.ts';
import { isId } from './wire.ts';

const spc = 'ispc2Dm5XRfPGJ8wKkQ1uLbT7nVhYs3c';
const lib = 'ilib3Kq8WzN5cT2vHbR9xYdF4mGsEu7a';
const qid = 'iq__2Fh7TnB4yCw9RkM3sXeV6pLdQa8z';
const GRANT = { spc, lib, qid, sub: 'viewer@example.com', gra: 'read' };

const TEMPLATES: Record<EatType, ExactClaims> = {
  anonymous: { spc, lib },
  tx: { spc, lib, txh: `0x${'5a'.repeat(32)}` },
  plain: { spc, lib },
  'state-channel': GRANT,
  client: {},
  'editor-signed': GRANT,
  'client-signed': { spc, sub: GRANT.sub, gra: GRANT.gra },
  'signed-link': { ...GRANT, ctx: { elv: { lnk: './files/clip.mp4', src: qid } } },
  node: { spc },
  confirmation: {},
};

/** The prefix's letters are too terse for a flag. */
const SIGNATURES = { es256k: 's', personal: 'p', unsigned: 'u' } as const;

const typeOf = (options: Options): EatType => options.type as EatType;
const kindOf = (options: Options) =>
  options.type === 'anonymous' ? 'u' : SIGNATURES[options.signature as keyof typeof SIGNATURES];

async function signPrefixed(claims: ExactClaims, options: Options, signer: Signer | null): Promise<string> {
  const request: EatRequest = {
    type: typeOf(options),
    claims,
    signature: kindOf(options),
    encoding: options.encoding as Encoding,
    cborHeader: options['cbor-header'] !== 'no',
    embed: options.embed?.trim(),
  };
  if (request.signature === 'u') return signEat(request, new Uint8Array());
  if (request.signature === 's') return signEat(request, requireEthereumKey(keyOf(signer)));
  const account = accountOf(signer);
  const { message, finish } = prepareEat(request, () => account.address);
  return finish(await signRecoverably(account, message));
}

/** A legacy-signed token is the embedded one, countersigned by its client. */
async function signLegacy(claims: ExactClaims, options: Options, signer: Signer | null): Promise<string> {
  const embed = options.embed?.trim();
  if (options.type !== 'client' || !embed?.startsWith(EAT_TYPES['state-channel'].prefix)) {
    throw new TokenError('bad-option', 'A legacy signature needs the type client, and a state-channel token to embed.');
  }
  const shared = inheritedClaims({ type: 'client', embed });
  if (Object.entries(claims).some(([name, value]) => shared[name] !== value)) {
    throw new TokenError('bad-claims', 'A legacy-signed token has no claims but the embedded ones. Leave them out.');
  }
  return withLegacySignature(embed, signHash(keccak_256(encodeUtf8(embed)), requireEthereumKey(keyOf(signer)), 0));
}

async function sign(claims: ExactClaims, options: Options, signer: Signer | null): Promise<string> {
  const qid = options.wrap;
  if (qid !== undefined && !(isId(qid) && qid.startsWith('iq__'))) {
    throw new TokenError('bad-option', 'A wrapper needs a content id: iq__, then base58.');
  }
  const tok = await (options.signature === 'legacy'
    ? signLegacy(claims, options, signer)
    : signPrefixed(claims, options, signer));
  return qid === undefined ? tok : encodeBase64(encodeUtf8(JSON.stringify({ qid, tok })));
}

function optionsOf({ type, form, prefix, cborHeader, embedded, wrapper, signature }: EatToken): Options {
  const name = signature ? (signature.personal ? 'personal' : 'es256k') : 'unsigned';
  return {
    ...(type !== 'unknown' && { type }),
    signature: form === 'legacy-signed' ? 'legacy' : name,
    ...(prefix && prefix.encoding !== 'unknown' && { encoding: prefix.encoding }),
    // A JSON token has no say in this, so a copy that is changed to CBOR gets the default.
    'cbor-header': cborHeader || !prefix || prefix.encoding[0] === 'j' ? 'yes' : 'no',
    ...(embedded?.form === 'prefixed' && { embed: embedded.raw }),
    ...(wrapper && { wrap: wrapper.qid }),
  };
}

export const writer: TokenWriter<EatToken> = {
  options: [
    { name: 'type', label: 'Type', choices: choicesOf(Object.keys(EAT_TYPES)), default: 'client-signed' },
    {
      name: 'signature',
      label: 'Signature',
      choices: {
        es256k: SIGNATURE_KINDS.s,
        personal: SIGNATURE_KINDS.p,
        unsigned: SIGNATURE_KINDS.u,
        legacy: 'legacy',
      },
      default: 'es256k',
    },
    { name: 'encoding', label: 'Encoding', choices: ENCODINGS, default: 'jc' },
    { name: 'cbor-header', label: 'Codec header before CBOR', choices: choicesOf(['yes', 'no']), default: 'yes' },
    { name: 'embed', label: 'Token to embed in a client token' },
    { name: 'wrap', label: 'Content id for a qid/tok wrapper' },
  ],
  examples: [
    '--claims claims.json --type editor-signed --encoding cc',
    '--claims claims.json --cnf-key-file ephemeral.key --cnf-ttl 1m',
    '--type confirmation',
    '--type client --embed grant.txt',
  ],
  template: (options) => TEMPLATES[typeOf(options)],
  clock(options) {
    const { forbids }: TypeRules = EAT_TYPES[typeOf(options)];
    if (forbids.includes('exp')) return null;
    return { issued: 'iat', expires: 'exp', ...(options.type === 'confirmation' && { lifeMs: 60_000 }) };
  },
  keyKind: (options) => (kindOf(options) === 'u' ? null : 'secp256k1'),
  walletCanSign: (options) => kindOf(options) === 'p',
  sign,
  optionsOf,
  reissue: async (token, key, renewal) => reissueEat(token, key, renewal),
  tamper: tamperEat,
};
