// The built gate: its rate beside the same server without it, its costliest requests, and the memory of its cache.
// `rate`, `cost` or `memory` as an argument runs that part alone.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { signConfirmation } from '../../src/schemes/app-lock/confirmation.ts';
import { addressOf, generateKey } from '../../src/tokens/ethereum/address.ts';
import { wrapped } from '../gate/forgeries.ts';
import { accessToken, issuer, SPACE } from '../support/tokens.ts';
import { costlyRequests, lockedPair } from './gate-requests.ts';
import { requestRate } from './load.ts';
import { compare } from './rounds.ts';

const [ROUNDS, VIEWERS, REQUESTS_EACH] = [21, 32, 150];

async function serve(signer: string) {
  const { createGate } = await import('countersign/gate');
  const gate = createGate({ signers: [signer] });
  const segment = Buffer.alloc(65_536);
  const server = createServer((request, response) => {
    const answer = () => response.end(request.url.includes('/segment') ? segment : '');
    if (request.url.startsWith('/gated')) gate(request, response, answer);
    else answer();
  });
  server.listen(0, '127.0.0.1', () => process.send(server.address().port));
  process.on('disconnect', () => process.exit());
}

/** The server has a process of its own. */
async function rate() {
  const child = fork(import.meta.filename, [issuer]);
  const [port] = await once(child, 'message');
  const viewers = Array.from({ length: VIEWERS }, generateKey).map((key) => ({
    token: accessToken({ cnf: { aek: addressOf(key) } }),
    confirmation: signConfirmation(key, Date.now(), 300_000),
  }));
  const rateOf = (path: string) => {
    const requests = viewers.map(
      ({ token, confirmation }) =>
        `GET ${path}?authorization=${token} HTTP/1.1\r\nHost: localhost\r\nAuthorization: confirmation ${confirmation}\r\n\r\n`,
    );
    return () => requestRate(port, requests, REQUESTS_EACH);
  };
  for (const [label, file] of [
    ['64 KB segments, beside no gate (target: at least 0.9×)', 'segment'],
    ['empty answers, beside no gate', 'empty'],
  ]) {
    await compare(
      `The gate on ${label}`,
      'requests a second',
      ROUNDS,
      rateOf(`/gated/${file}`),
      rateOf(`/open/${file}`),
    );
  }
  child.disconnect();
}

async function askerOf(options: object) {
  const { createGate } = await import('countersign/gate');
  const gate = createGate({ signers: [issuer], ...options });
  await gate.verifier();
  return ([url, authorization]: readonly string[]) => {
    let outcome = 'accepted';
    const end = (body: string) => {
      outcome = JSON.parse(body).code;
    };
    gate({ url, rawHeaders: ['Authorization', authorization] }, { writeHead() {}, end }, () => {});
    return outcome;
  };
}

/** With no cache, every request is new. */
async function cost() {
  const ask = await askerOf({ cacheSize: 0 });
  const processorMs = (request: readonly string[], times: number) => async () => {
    const start = process.cpuUsage();
    for (let count = 0; count < times; count++) ask(request);
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1000 / times;
  };
  const honest = lockedPair();
  if (ask(honest) !== 'accepted') throw new Error('The honest pair was refused.');
  await processorMs(honest, 500)();
  console.log('Costly requests, beside an honest new pair (target: at most 10×)');
  for (const [label, request] of costlyRequests()) {
    await compare(`${label}: ${ask(request)}`, 'ms', 7, processorMs(request, 20), processorMs(honest, 40));
  }
}

async function memory() {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  const inUse = () => {
    collect();
    collect();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return (heapUsed + arrayBuffers) / 2 ** 20;
  };
  const [key, good] = [generateKey(), accessToken()];
  const cnf = { aek: addressOf(key) };
  const locked = accessToken({ cnf });
  const confirmation = (age = 0) => `confirmation ${signConfirmation(key, Date.now() - age, 300_000)}`;
  const loads: [string, (serial: number) => [token: string, authorization: string]][] = [
    ['different tokens', () => [accessToken({ cnf }), confirmation()]],
    ['different tokens of 1,000 claims', () => [accessToken({ ctx: { list: Array(1000).fill({}) } }), '']],
    ['wrappers of one token', (serial) => [wrapped(good, { spc: SPACE, serial, a: 'a'.repeat(900) }), '']],
    ['confirmations of one token', (serial) => [locked, confirmation(serial)]],
  ];
  /** Keeps each gate alive, so that what it holds is in the count. */
  const gates: unknown[] = [];
  console.log('Memory kept after 1,000 requests with URLs of 8 KB (target: at most cacheBytes, here 2 MB)');
  for (const [label, next] of loads) {
    const fill = async (cacheBytes: number) => {
      const ask = await askerOf({ cacheBytes });
      gates.push(ask);
      for (let serial = 0; serial < 1000; serial++) {
        const [token, authorization] = next(serial);
        const outcome = ask([`/${'a'.repeat(8000)}?authorization=${token}`, authorization]);
        if (outcome !== 'accepted') throw new Error(`${label}: ${outcome}`);
      }
      return inUse();
    };
    // A gate with no cache goes first, so that compiled code is not counted.
    const before = await fill(0);
    console.log(`  ${label}: ${Math.max(0, (await fill(2 * 2 ** 20)) - before).toFixed(2)} MB`);
  }
}

const parts = { rate, cost, memory };
const [, , named] = process.argv;
if (process.send) await serve(named);
else for (const part of Object.hasOwn(parts, named) ? [parts[named]] : Object.values(parts)) await part();
