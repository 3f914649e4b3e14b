import type { JwtKind } from '../jwt/decode.ts';
import { defuse } from '../jwt/writer.ts';
import { readSdJwt, type SdJwtToken } from './decode.ts';
import { verifySdJwt } from './verify.ts';

export const sdJwt: JwtKind<SdJwtToken> = {
  type: 'sd-jwt',
  read: readSdJwt,
  verify: verifySdJwt,
  /** Only the issuer's JWT stays. Its digests give nothing away without the salts, which go with the disclosures. */
  defuse({ issued }, clean) {
    const blanked = defuse(issued, clean);
    return blanked === null || issued.jsonForm ? blanked : `${blanked}~`;
  },
};
