// Traffic with no token in it: real libraries, as a site would serve them, and values that resemble a format's.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { encode } from 'cborg';
import { expect, test } from 'vitest';
import { inspect } from '../../src/index.ts';
import { call } from '../diagnosis/exchanges.ts';

const noise = (seed: number, outputLength: number) =>
  createHash('shake256', { outputLength }).update(`${seed}`).digest();

async function findingsOn(calls: object[]) {
  const entries = calls.map((one) => call({ status: 200, ...one }));
  const { tokens, requests } = await inspect(JSON.stringify({ log: { entries } }));
  expect(requests).toHaveLength(calls.length);
  return [...tokens.map(({ raw }) => raw), ...requests.flatMap(({ findings }) => findings)];
}

const everywhere = (value: string) => ({
  url: `https://shop.example/${value}?v=${encodeURIComponent(value)}`,
  headers: { Cookie: `v=${value}`, 'X-Trace': value },
  body: JSON.stringify({ value }),
});

test.each([
  'hls.js/dist/hls.min.js',
  'shaka-player/dist/shaka-player.compiled.js',
  '@aws-sdk/cloudfront-signer/dist-cjs/index.js',
  '@smithy/signature-v4/dist-cjs/index.js',
  '@azure/storage-blob/dist/esm/sas/SASQueryParameters.js',
  'akamai-edgeauth/lib/edgeauth.js',
  'viem/utils/siwe/createSiweMessage.ts',
  '../package-lock.json',
])('%s holds no token', async (file) => {
  const body = readFileSync(join(import.meta.dirname, '../../node_modules', file), 'utf8');
  expect(await findingsOn([{ body }])).toEqual([]);
});

test('parameters that only resemble a signed URL are none', async () => {
  const hex = noise(0, 32).toString('hex');
  const queries = [
    `Expires=1800000000&Signature=${hex}&KeyName=other-cdn`,
    `AWSAccessKeyId=EXAMPLE&Expires=1800000000&Signature=${hex}`,
    `api-version=2016-06-01&sp=%2Ftriggers&sv=1.0&sig=${hex}`,
    'sv=2024-01-01&se=2024-02-01&st=2024-01-01&sort=date',
    `shop=a.example&exp=1800000000&hmac=${hex}`,
    'exp=1800000000~variant=b',
    `Policy=${btoa('{"privacy":"accepted"}')}&Signature=Ann`,
    'X-Amz-Algorithm=AWS4-HMAC-SHA256&X-Amz-Credential={key}&X-Amz-Date={date}&X-Amz-Signature={signature}',
    'Expires={time}&Signature={signature}&Key-Pair-Id=YOUR_KEY_ID',
  ];
  const urls = queries.map((query) => `https://shop.example/a?${query}`);
  expect(await findingsOn(urls.map((url) => ({ url, body: `<a href="${url}">` })))).toEqual([]);
});

test('random ids, hashes and CBOR are none', async () => {
  const values = Array.from({ length: 1500 }, (_, seed) => {
    const bytes = noise(seed, 16 + (seed % 150));
    const data = seed % 5 === 0 ? Buffer.from(encode([bytes.subarray(0, 3), { id: seed }, bytes, seed])) : bytes;
    return data.toString(['base64url', 'base64', 'hex'][seed % 3]);
  });
  expect(await findingsOn(values.map(everywhere))).toEqual([]);
});
