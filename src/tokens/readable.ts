/** The formats, as help and messages list them. It imports none, so that `--help` loads no cryptography. */
export const READABLE_FORMATS = 'JWT, SD-JWT, JWE, CWT, SIWE, EAT, ETHAuth, Arianee, zauth and signed URLs';
