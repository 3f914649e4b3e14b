// The formats' own libraries, set up to work with no network.
import { createRequire } from 'node:module';
import { ETHAuth, Proof } from '@0xsequence/ethauth';
import { Wallet } from 'ethers';

const require = createRequire(import.meta.url);
const { ElvClient } = require('@eluvio/elv-client-js');
const { Core } = require('@arianee/core');
export const { ArianeeAccessToken } = require('@arianee/arianee-access-token');
export const elvUtils = require('@eluvio/elv-client-js/src/Utils.js');
export const ethAuth = new ETHAuth();

export const SPACE = 'ispc2RUoRe9eR2v33HARQUVSp1rYXzw1';

/** It insists on addresses for its services, and calls none of them to make a token. */
export function elvClient(privateKey: string, nowhere: string) {
  const uris = { fabricURIs: [nowhere], ethereumURIs: [nowhere], authServiceURIs: [nowhere] };
  const client = new ElvClient({ contentSpaceId: SPACE, networkId: 955305, ...uris, noAuth: true });
  client.SetSigner({ signer: client.GenerateWallet().AddAccount({ privateKey }) });
  return client;
}

export const arianeeIssuer = (privateKey: string) => new ArianeeAccessToken(Core.fromPrivateKey(privateKey));

export async function ethAuthToken(privateKey: string, claims: object, extra?: string) {
  const wallet = new Wallet(privateKey);
  const proof = new Proof({ address: wallet.address, extra });
  Object.assign(proof.claims, claims);
  proof.setIssuedAtNow();
  proof.setExpiryIn(3600);
  proof.signature = await wallet.signMessage(proof.messageDigest());
  return ethAuth.encodeProof(proof);
}
