import { randomBytes, randomUUID } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import { encodeBase58 } from '../../src/tokens/encoding/base58.ts';
import { bearer, call } from '../diagnosis/exchanges.ts';
import { har } from '../traffic/samples.ts';
import { confirmation, jwt, locked, NOON, wrap } from '../traffic/tokens.ts';

type Make = (bytes: number) => string;

const fresh = () => jwt({ jti: randomUUID() });

function lines(bytes: number, line: (n: number) => string, gap = '\n') {
  const all: string[] = [];
  for (let size = 0; size < bytes; size += all[all.length - 1].length + gap.length) all.push(line(all.length));
  return all.join(gap);
}

const harOf = (bytes: number, entry: (n: number) => object) =>
  har(['ENTRIES'])
    .split('"ENTRIES"')
    .join(lines(bytes, (n) => JSON.stringify(entry(n)), ','));

const stream: Make = (bytes) => {
  const access = locked();
  let current = '';
  return harOf(bytes, (n) => {
    const at = NOON + n * 100;
    if (n % 100 === 0) current = confirmation(at);
    const text = randomBytes(12_000).toString('base64');
    const request = call({
      url: `https://media.example/${n}.m4s?authorization=${access}`,
      headers: { Authorization: `confirmation ${current}` },
      status: 200,
      at,
    });
    return { ...request, response: { ...request.response, content: { encoding: 'base64', text } } };
  });
};

const api: Make = (bytes) => {
  let token = '';
  return harOf(bytes, (n) => {
    if (n % 10 === 0) token = fresh();
    const body = JSON.stringify({
      id: randomUUID(),
      name: 'Zoë ☕',
      next: `/items?q=a%20b&page=${n}`,
      tags: Array(40).fill('tag'),
    });
    return call({
      url: `https://api.example/items/${n}`,
      headers: { ...bearer(token), Accept: '*/*', Cookie: `id=${randomUUID()}` },
      status: 200,
      body,
      at: NOON + n,
    });
  });
};

const oneBody: Make = (bytes) =>
  har([
    call({
      status: 200,
      body: lines(bytes, (n) => `{"☕":"${randomUUID()}","url":"\\/a%20b?t=${n % 1000 ? '' : fresh()}"}`),
    }),
  ]);

export const CAPTURES: Record<string, Make> = {
  'HAR of a video stream': stream,
  'HAR of small API calls': api,
  'HAR with one body': oneBody,
};

const repeated =
  (piece: string): Make =>
  (bytes) =>
    piece.repeat(bytes / piece.length);

/** Each with its smaller size, in MB. */
export const SHAPES: Record<string, [number, Make]> = {
  'HAR of a video stream': [4, stream],
  'HAR of small API calls': [1, api],
  'HAR with one body': [2, oneBody],
  'HAR that is cut off': [1, (bytes) => api(bytes).slice(0, -99)],
  'log with a new token on each line': [0.5, (bytes) => lines(bytes, (n) => `12:00:00 INFO ${n} token=${fresh()}`)],
  'mail with wrapped tokens': [0.2, (bytes) => lines(bytes, () => `Hello\n> ${wrap(fresh(), 72, '\n> ')}\n`)],
  'cURL commands': [
    0.5,
    (bytes) => lines(bytes, (n) => `curl https://a.example/${n} -H 'Authorization: Bearer ${fresh()}'`),
  ],
  'raw HTTP': [0.5, (bytes) => lines(bytes, (n) => `GET /${n} HTTP/1.1\nHost: a.example\nCookie: s=${fresh()}\n`)],
  'base64 in lines': [1, (bytes) => wrap(randomBytes(0.75 * bytes).toString('base64'), 76)],
  'tokens in base64': [0.5, (bytes) => lines(bytes, () => `token: ${btoa(fresh())}`)],
  'false starts': [0.5, repeated('eyJ.eth.0x.acspjc-')],
  'JWT headers with no end': [0.1, repeated('eyJhbGciOiJIUzI1NiJ9.')],
  'nested escapes': [0.5, repeated('%2525255C\\\\&amp;amp;')],
};

const eatOf = (json: string) => `aanujc${encodeBase58(deflateRawSync(json))}`;

export const OVERSIZED = [
  ['a JWT of 10 MB', '64 KB', jwt({ pad: 'x'.repeat(7.5 * 2 ** 20) })],
  ['an EAT of 1 MB', '64 KB', `acspjc${'3x'.repeat(2 ** 19)}`],
  ['an EAT that inflates to 40 MB', '1 MB', eatOf(`{"ctx":"${'x'.repeat(40 * 2 ** 20)}"}`)],
  ['an EAT nested 100,000 deep', '64 levels', eatOf(`{"ctx":${'['.repeat(1e5)}${']'.repeat(1e5)}}`)],
];
