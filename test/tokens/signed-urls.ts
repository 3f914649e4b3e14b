// Signed URLs as their vendors' own libraries make them. None of these talks to a server.
import { createHash, createHmac, generateKeyPairSync } from 'node:crypto';
import { getSignedCookies, getSignedUrl } from '@aws-sdk/cloudfront-signer';
import { BlobSASPermissions, generateBlobSASQueryParameters, StorageSharedKeyCredential } from '@azure/storage-blob';
import { SignatureV4 } from '@smithy/signature-v4';
import EdgeAuth from 'akamai-edgeauth';

/** In seconds since 1970. */
export const START = 1_800_000_000;
export const END = START + 600;
export const PLAYLIST = 'https://cdn.example/films/a/index.m3u8';
export const dateAt = (seconds: number) => new Date(seconds * 1000);

const PEM = {
  publicKeyEncoding: { type: 'spki', format: 'pem' },
  privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
};
export const rsaPair = () => generateKeyPairSync('rsa', { modulusLength: 2048, ...PEM });
export const RSA = rsaPair();
export const ECDSA = generateKeyPairSync('ec', { namedCurve: 'P-256', ...PEM });
export const AKAMAI_KEY = '52a152a1c0ffee52a152a152a1ab';
export const CDN_TRUST = { jwtKeys: [RSA.publicKey, ECDSA.publicKey, AKAMAI_KEY] };

export const policyFor = (Resource: string | undefined, conditions = {}) =>
  JSON.stringify({ Statement: [{ Resource, Condition: { DateLessThan: { 'AWS:EpochTime': END }, ...conditions } }] });

const forCloudFront = (options) => ({
  url: PLAYLIST,
  keyPairId: 'K2JCJMDEHXQW5F',
  privateKey: RSA.privateKey,
  ...(!options.policy && { dateLessThan: dateAt(END) }),
  ...options,
});

export const cloudFrontUrl = (options = {}) => getSignedUrl(forCloudFront(options));
export const cloudFrontCookies = (options = {}) =>
  Object.entries(getSignedCookies(forCloudFront(options))).map(([name, value]) => `${name}=${value}`);

export const akamai = (options = {}) => new EdgeAuth({ key: AKAMAI_KEY, startTime: START, endTime: END, ...options });

class Sha256 {
  hash;
  constructor(secret?) {
    this.hash = secret ? createHmac('sha256', secret) : createHash('sha256');
  }
  update = (data) => void this.hash.update(data);
  digest = async () => this.hash.digest();
}

export async function s3Url({ method = 'GET', headers = {}, query: own = {}, sessionToken = undefined } = {}) {
  const credentials = { accessKeyId: 'EXAMPLEKEYID', secretAccessKey: 'only for these tests', sessionToken };
  const signer = new SignatureV4({ service: 's3', region: 'eu-west-1', sha256: Sha256, credentials });
  const hostname = 'films.s3.example';
  const { path, query } = await signer.presign(
    { method, protocol: 'https:', hostname, path: '/a.mp4', query: own, headers: { host: hostname, ...headers } },
    { signingDate: dateAt(START), expiresIn: END - START },
  );
  return `https://${hostname}${path}?${new URLSearchParams(query)}`;
}

export function azureUrl({ permissions = 'r', ...options } = {}) {
  const values = { containerName: 'films', blobName: 'a.mp4', startsOn: dateAt(START), expiresOn: dateAt(END) };
  const query = generateBlobSASQueryParameters(
    { ...values, permissions: BlobSASPermissions.parse(permissions), ...options },
    new StorageSharedKeyCredential('account', btoa('only for these tests')),
  );
  return `https://account.blob.example/films/a.mp4?${query}`;
}
