import type { Meanings, TokenFormat } from '../format.ts';
import { jwe } from '../jwe/kind.ts';
import { sdJwt } from '../sd-jwt/kind.ts';
import { decodeJwt, type JwtKind, type JwtToken, SHAPE } from './decode.ts';
import { verifyJwt } from './verify.ts';
import { defuse, writer } from './writer.ts';

const MEANINGS: Meanings = {
  iss: { text: 'issuer' },
  sub: { text: 'subject: who it is about' },
  aud: { text: 'audience: who should accept it' },
  exp: { text: 'expires at', time: 'seconds' },
  nbf: { text: 'not valid before', time: 'seconds' },
  iat: { text: 'issued at', time: 'seconds' },
  jti: { text: 'unique id of the token' },
  scope: { text: 'what it allows' },
  scp: { text: 'what it allows' },
  roles: { text: "the subject's roles" },
  client_id: { text: 'the client that it was issued to' },
  azp: { text: 'the client that it was issued to' },
  sid: { text: 'session' },
  nonce: { text: 'a value from the other party, against replay' },
  auth_time: { text: 'when the user signed in', time: 'seconds' },
  acr: { text: 'how strong the sign-in was' },
  amr: { text: 'how the user signed in' },
  at_hash: { text: 'hash of the access token issued with it' },
  cnf: { text: 'the key that its sender must prove to hold' },
  vct: { text: 'the type of the credential' },
  _sd: { text: 'digests of claims that its holder can disclose' },
  _sd_alg: { text: 'the hash of those digests' },
  sd_hash: { text: 'hash of the SD-JWT and the disclosures that this is for' },
  htm: { text: 'the HTTP method that this proof is for' },
  htu: { text: 'the URL that this proof is for' },
  ath: { text: 'hash of the access token that this proof is for' },
};

const KINDS: readonly JwtKind[] = [sdJwt, jwe];

const kindOf = ({ type }: JwtToken): JwtKind | undefined => KINDS.find((kind) => kind.type === type);

export const jwt: TokenFormat<JwtToken, 'jwt'> = {
  name: 'jwt',
  label: 'JWT',
  noun: 'JWT',
  checkedWith: 'jwtKeys',
  showsHeader: true,
  shape: SHAPE,
  meanings: MEANINGS,
  decode(text, effort) {
    const plain = decodeJwt(text, effort);
    return plain && KINDS.reduce((token, kind) => kind.read(token, effort) ?? token, plain);
  },
  verify: (token, trust, context) => kindOf(token)?.verify(token, trust, context) ?? verifyJwt(token, trust),
  defuse: (token, clean) => (kindOf(token)?.defuse ?? defuse)(token, clean),
  writer,
};
