import { cutShort, type Damage, type Decoded, decoded, dotted, isBlank, wrongCharacter } from '../decoded.ts';
import { readHexSegment, readJsonSegment, startsOf } from '../encoding/segment.ts';
import { MAX_TOKEN_LENGTH, TOO_LONG } from '../limits.ts';

export interface EthAuthToken extends Decoded {
  address: string;
  /** The claims as received: ethwebtoken signs these bytes. */
  json: Uint8Array;
  signature: Uint8Array;
  segments: string[];
}

const ADDRESS_LENGTH = 42;
const ROLES = ['prefix', 'address', 'claims', 'signature', 'extra'] as const;

function addressDamage(raw: string, address: string, start: number): Damage | null {
  const { damage } = readHexSegment(raw, start, address.length);
  if (damage?.kind === 'wrong-character') return damage;
  if (address.length === ADDRESS_LENGTH || (address.length < ADDRESS_LENGTH && start + address.length === raw.length)) {
    return null;
  }
  return wrongCharacter(raw, start + Math.min(address.length, ADDRESS_LENGTH), 'an address has 40 hex digits');
}

export function decodeEthAuth(raw: string): EthAuthToken | null {
  // `eth.0x…` with no claims after it is an address with its chain, as wallets write one.
  if (!/^eth\.0x[^.]{20,60}\.e/.test(raw)) return null;
  const isTooLong = raw.length > MAX_TOKEN_LENGTH;
  const segments = raw.split('.', isTooLong ? 2 : ROLES.length + 1);
  const [, address = '', payload = '', signed, extra, surplus] = segments;
  const [, addressAt = 0, payloadAt = 0, signatureAt = 0, extraAt = 0, surplusAt = 0] = startsOf(segments);

  const claims = readJsonSegment(raw, payloadAt, payload.length);
  const signature = readHexSegment(raw, signatureAt, signed?.length ?? 0);
  const damage =
    addressDamage(raw, address, addressAt) ??
    claims.damage ??
    (signed === undefined ? cutShort(raw, 'it has no signature') : signature.damage) ??
    (extra === undefined ? null : readHexSegment(raw, extraAt, extra.length).damage) ??
    (surplus === undefined ? null : wrongCharacter(raw, surplusAt - 1, 'the token ends before it'));
  return {
    ...decoded('ethauth', raw, claims.value, dotted(segments, ROLES)),
    header: extra === undefined ? { address } : { address, extra },
    damage: isTooLong ? TOO_LONG : damage,
    redacted: isBlank(signature.value),
    address,
    json: claims.bytes,
    signature: signature.value,
    segments,
  };
}
