// The bad tokens of an audit. Each is the good token with one fault, and none rests on guessing a secret.
import type { JWK } from 'jose';
import type { ExactClaims } from '../tokens/claims.ts';
import type { Decoded } from '../tokens/decoded.ts';
import { encodeUtf8 } from '../tokens/encoding/text.ts';
import { meaningOf } from '../tokens/format.ts';
import { formatNamed } from '../tokens/formats.ts';
import { chooseKey, keyKindOf } from '../tokens/jwt/sign.ts';
import { publicPart, secretKey } from '../tokens/key/jwk.ts';
import { publicPem } from '../tokens/key/public-pem.ts';
import { addressOfKey, type KeyKind, type SigningKey } from '../tokens/keys.ts';
import { type Draft, draftOf, formatClaims, keyKindFor, parseClaims, sign, walletCanSign } from '../tokens/sign.ts';
import { millisecondsPer } from '../tokens/time.ts';
import type { Renewal } from './keys.ts';

/** What a forgery is made from. The two methods that need the test key reject, with the way out, where it does not fit. */
export interface Materials {
  /** As the good request has it. */
  token: Decoded;
  signAnew(change: Pick<Renewal, 'claims' | 'delayMs'>): Promise<string>;
  /** The one among the test key's readings that signed the token. */
  issuerKey(): Promise<JWK>;
  newKey(kind: KeyKind): Promise<SigningKey>;
}

interface Forgery {
  /** False where no token of this kind can have the fault. */
  concerns(token: Decoded): boolean;
  /** Rejects with the reason where this token, or these keys, do not allow it. */
  make(materials: Materials): Promise<string>;
}

/** More than any server allows for a wrong clock. */
const EARLY_MS = 30 * 60_000;

const isJwt = ({ format }: Decoded): boolean => format === 'jwt';
const hasSharedSecret = ({ header }: Decoded): boolean => String(header?.alg).startsWith('HS');
const meaningIn = ({ format }: Decoded, claim: string) => meaningOf(formatNamed(format).meanings, claim);
const innermost = (token: Decoded): Decoded => (token.embedded ? innermost(token.embedded) : token);

/** Throws for a token that would come out in another form, as a server would then refuse it for its form alone. */
function draftLike(token: Decoded, options: Draft['options'] = {}): Draft {
  if (token.damage) throw new Error(token.damage.message);
  if (isJwt(token) && (token.type !== null || token.raw.startsWith('{'))) {
    throw new Error('Only a plain JWT in three parts can be written in this way.');
  }
  const draft = draftOf(token);
  return { ...draft, options: { ...draft.options, ...options } };
}

/** `.invalid` never resolves (RFC 6761), so a server that looks the name up reaches nobody. */
function wrongClaim(name: 'aud' | 'iss', value: string): Forgery {
  return {
    // In a wallet's token, iss is the signer's address, and so no choice of the server.
    concerns: (token) => meaningIn(token, name) !== undefined && !/^0x/.test(String(token.claims[name])),
    async make({ token, signAnew }) {
      const old = token.exact[name];
      if (old === undefined) throw new Error(`The token has no ${name}, so its server has none to compare.`);
      return signAnew({ claims: { [name]: Array.isArray(old) ? [value] : value } });
    },
  };
}

/** Signs each level anew. An EAT names its signer or its client in `adr`, which must be the new key's too. */
async function signedBy(token: Decoded, key: SigningKey): Promise<string> {
  const draft = draftLike(token, token.embedded ? { embed: await signedBy(token.embedded, key) } : {});
  const adr: ExactClaims = token.format === 'eat' && token.exact.adr ? { adr: addressOfKey(key) } : {};
  return sign({ ...draft, claims: { ...draft.claims, ...adr } }, key);
}

export const FORGERIES = {
  'alg-none': {
    concerns: isJwt,
    make: async ({ token }) => sign(draftLike(token, { alg: 'none' }), null),
  },

  'key-confusion': {
    concerns: (token) => isJwt(token) && !hasSharedSecret(token),
    async make({ token, issuerKey }) {
      const draft = draftLike(token, { alg: 'HS256' });
      return sign(draft, { readings: [secretKey(encodeUtf8(await publicPem(await issuerKey())))] });
    },
  },

  'embedded-key': {
    concerns: isJwt,
    async make({ token, newKey }) {
      const { alg: own = '', kid, header = '{}' } = draftLike(token).options;
      const alg = /^[REP]/.test(own) ? own : 'ES256';
      const key = await newKey(keyKindOf(alg));
      // Some servers take the header's key only if its kid is the token's.
      const jwk = { ...publicPart(chooseKey(key, alg, true).jwk), ...(kid !== undefined && { kid }) };
      return sign(draftLike(token, { alg, header: formatClaims({ ...parseClaims(header), jwk }) }), key);
    },
  },

  'wrong-audience': wrongClaim('aud', 'https://wrong-audience.invalid'),
  'wrong-issuer': wrongClaim('iss', 'https://wrong-issuer.invalid'),

  'not-yet-valid': {
    concerns: (token) => meaningIn(token, 'nbf') !== undefined || 'iat' in innermost(token).exact,
    make({ token, signAnew }) {
      const unit = meaningIn(token, 'nbf')?.time;
      // In a format with no nbf, a token's life starts when it is issued.
      if (!unit) return signAnew({ delayMs: EARLY_MS });
      const { nbf, exp, iat } = token.exact;
      return signAnew({
        claims: { nbf: Math.floor((Date.now() + EARLY_MS) / millisecondsPer(unit, nbf ?? exp ?? iat)) },
      });
    },
  },

  'untrusted-signer': {
    concerns: () => true,
    async make({ token, newKey }) {
      const draft = draftLike(innermost(token));
      if (token.format !== 'eat' && walletCanSign(draft)) {
        throw new Error('Any wallet may sign such a token for its own account, so a new key is only a new user.');
      }
      const kind = keyKindFor(draft);
      if (kind === null) throw new Error('The token is not signed.');
      return signedBy(token, await newKey(kind));
    },
  },
} satisfies Record<string, Forgery>;

export type Forged = keyof typeof FORGERIES;

export const isForged = (variation: string): variation is Forged => Object.hasOwn(FORGERIES, variation);
