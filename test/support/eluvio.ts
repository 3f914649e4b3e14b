import { ElvClient } from '@eluvio/elv-client-js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { SPACE } from './tokens.ts';

/** Eluvio's own client, which mints tokens without a call to any of these addresses. */
export function eluvioClient(key: Uint8Array) {
  const nowhere = ['http://127.0.0.1:9'];
  const client = new ElvClient({
    contentSpaceId: SPACE,
    networkId: 955_305,
    fabricURIs: nowhere,
    ethereumURIs: nowhere,
    authServiceURIs: nowhere,
    noAuth: true,
  });
  client.SetSigner({ signer: client.GenerateWallet().AddAccount({ privateKey: `0x${bytesToHex(key)}` }) });
  return client;
}
