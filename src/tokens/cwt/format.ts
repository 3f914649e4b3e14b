import type { Meanings, TokenFormat } from '../format.ts';
import { type CwtToken, decodeCwt, SHAPE } from './decode.ts';
import { checkScope } from './scope.ts';
import { verifyCwt } from './verify.ts';
import { defuse, writer } from './writer.ts';

const MEANINGS: Meanings = {
  iss: { text: 'Issuer' },
  sub: { text: 'Subject' },
  aud: { text: 'Audience' },
  exp: { text: 'Expires', time: 'seconds' },
  nbf: { text: 'Not before', time: 'seconds' },
  iat: { text: 'Issued', time: 'seconds' },
  cti: { text: 'Token id' },
  cnf: { text: 'The key that its holder must prove' },
  scope: { text: 'What it grants' },
  geohash: { text: 'Areas from which it may be used' },
  catreplay: { text: 'Reuse: 0 allowed, 1 forbidden, 2 watched for' },
  catpor: { text: 'Probability of rejection' },
  catv: { text: 'Version of Common Access Token' },
  catnip: { text: 'Networks from which it may be used' },
  catu: { text: 'Addresses that it is for' },
  catm: { text: 'Methods that it is for' },
  catalpn: { text: 'Protocols that it is for (ALPN)' },
  cath: { text: 'Headers that the request must have' },
  catgeoiso3166: { text: 'Countries or regions from which it may be used' },
  catgeocoord: { text: 'Coordinates from which it may be used' },
  catgeoalt: { text: 'Altitude at which it may be used' },
  cattpk: { text: "Public key in the client's TLS certificate" },
  catifdata: { text: 'Data for catif' },
  catdpop: { text: 'Settings for DPoP proofs' },
  catif: { text: 'What the server answers when a claim fails' },
  catr: { text: 'How the server renews it' },
};

export const cwt: TokenFormat<CwtToken, 'cwt'> = {
  name: 'cwt',
  label: 'CWT',
  noun: 'CWT',
  checkedWith: 'jwtKeys',
  showsHeader: true,
  shape: SHAPE,
  meanings: MEANINGS,
  decode: decodeCwt,
  verify: verifyCwt,
  checkRequest: checkScope,
  defuse,
  writer,
};
