// `countersign replay` beside a plain fetch loop over the same HAR. Each is a whole process, start-up included.
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { listenOnLoopback } from '../../src/demo/http.ts';
import { harOf, hexOf, lockedPair } from '../replay/locked.ts';
import { CLI } from '../support/cli.ts';
import { issuerKey } from '../support/tokens.ts';
import { compare } from './rounds.ts';

const REQUESTS = 1000;
const ROUNDS = 5;

const FETCH_LOOP = `
  const { log } = JSON.parse(require('node:fs').readFileSync(process.argv[1], 'utf8'));
  (async () => {
    for (const { request: { url, headers } } of log.entries) {
      await (await fetch(url, { headers: headers.map(({ name, value }) => [name, value]) })).arrayBuffer();
    }
  })();`;
const BROWSER_HEADERS = Object.entries({
  Accept: '*/*',
  'Accept-Language': 'en-GB,en;q=0.9',
  Origin: 'https://app.example',
  Referer: 'https://app.example/watch/1',
  'User-Agent': 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/150.0.0.0 Safari/537.36',
});

// It checks nothing, so that no work of the server's hides ours.
let received = 0;
const server = await listenOnLoopback(0, (_, response) => void response.end(String(++received)));
const folder = mkdtempSync(join(tmpdir(), 'countersign-'));

function save(name: string, text: string) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

function capture(tokens: number) {
  const pairs = Array.from({ length: tokens }, () => lockedPair());
  const requests = Array.from({ length: REQUESTS }, (_, at) => {
    const { token, confirmation } = pairs[Math.floor((at * tokens) / REQUESTS)];
    const url = `http://127.0.0.1:${server.port}/segment-${at}.m4s?authorization=${token}`;
    const headers = [...BROWSER_HEADERS, ['Authorization', `confirmation ${confirmation}`]];
    return { method: 'GET', url, headers, body: null };
  });
  return save(`${tokens}.har`, harOf(...requests));
}

async function time(args: string[]) {
  received = 0;
  const start = performance.now();
  await promisify(execFile)(process.execPath, args, { maxBuffer: 1 << 28 });
  if (received !== REQUESTS) throw new Error(`The server got ${received} requests.`);
  return performance.now() - start;
}

const signed = ['--signer-file', save('test.key', hexOf(issuerKey))];
const [session, distinct] = [capture(10), capture(REQUESTS)];

console.log(
  `${REQUESTS} app-locked requests against a fetch loop. Target: at most 2×, and 3× with a new token on each.`,
);
for (const [name, har, flags] of [
  ['as captured', session, []],
  ['10 tokens issued again', session, signed],
  ['the same, --concurrency 1', session, [...signed, '--concurrency', '1']],
  ['1,000 tokens issued again', distinct, signed],
] as const) {
  const [ours, loop] = [() => time([CLI, 'replay', har, ...flags]), () => time(['-e', FETCH_LOOP, har])];
  await compare(name, 'ms', ROUNDS, ours, loop);
}
await server.close();
rmSync(folder, { recursive: true });
