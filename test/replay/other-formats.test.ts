// Replay renews only some formats. To it, a token of any other must be ordinary text.
import { expect, onTestFinished, test } from 'vitest';
import { inspect } from '../../src/index.ts';
import { createHttpTransport } from '../../src/node-replay/http-transport.ts';
import { planReplay, runReplay } from '../../src/replay/run.ts';
import { key, make } from '../tokens/samples.ts';
import { akamai, azureUrl, cloudFrontUrl, s3Url } from '../tokens/signed-urls.ts';
import { exchangeOf, requestTo } from './captures.ts';
import { startRecorder } from './recorder.ts';

const queryOf = (url: string) => url.slice(url.indexOf('?') + 1);
const QUERIES = {
  cloudfront: queryOf(cloudFrontUrl()),
  akamai: `hdnts=${akamai().generateACLToken('/*')}`,
  s3: queryOf(await s3Url()),
  azure: queryOf(azureUrl()),
  cwt: `cat=${await make('cwt')}`,
  siwe: `login=${encodeURIComponent(await make('siwe'))}`,
};

/** What the server gets for a request with this query, under every variation. */
async function sentFor(query: string, headers: [string, string][]) {
  const [server, transport] = [await startRecorder(), createHttpTransport(30_000)];
  onTestFinished(server.close);
  const exchange = exchangeOf(requestTo(`${server.origin}/a?${query}`, { headers: [...headers, ['X-Copy', query]] }));
  const { results } = await runReplay(planReplay([exchange], { target: null, unsafe: true }), {
    transport: transport.send,
    keys: { signer: key, holder: null, lock: null, advice: { signer: '', holder: '' } },
    variations: true,
    concurrency: 1,
    signal: new AbortController().signal,
  }).finally(transport.close);
  const seen = server.seen.map(({ url, headers: got }) => [url, Object.fromEntries(got)['X-Copy']]);
  return JSON.stringify([results.map(({ variation }) => variation), seen]).replaceAll(query, 'QUERY');
}

test.each(Object.entries(QUERIES))('%s is sent as a plain parameter is, alone or beside a token', async (_, query) => {
  expect((await inspect(`https://cdn.example/a?${query}`)).tokens).toHaveLength(1);
  const bearer: [string, string][] = [['Authorization', `Bearer ${await make('eat')}`]];
  expect(await sentFor(query, [])).toBe(await sentFor('page=1', []));
  const plain = await sentFor('page=1', bearer);
  expect(JSON.parse(plain)[1].length).toBeGreaterThan(2);
  expect(await sentFor(query, bearer)).toBe(plain);
});
