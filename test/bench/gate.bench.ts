// The built gate on a stream's repeated tokens, beside the same server without it. The server has a process of its own.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { signConfirmation } from '../../src/lock/confirmation.ts';
import { addressOf, generateKey } from '../../src/tokens/ethereum/key.ts';
import { accessToken, issuer } from '../support/tokens.ts';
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

/** A raw socket, so that the client is not the bottleneck. */
function watch(port: number, request: string) {
  return new Promise((resolve, reject) => {
    let [answered, awaitedBytes] = [0, 0];
    const socket = connect(port, '127.0.0.1', () => socket.write(request)).on('error', reject);
    socket.on('data', (chunk) => {
      if (awaitedBytes === 0) {
        const head = chunk.toString('latin1', 0, chunk.indexOf('\r\n\r\n') + 4);
        if (!head.startsWith('HTTP/1.1 200')) reject(new Error(head));
        awaitedBytes = head.length + Number(/content-length: (\d+)/i.exec(head)[1]);
      }
      awaitedBytes -= chunk.length;
      if (awaitedBytes > 0) return;
      if (++answered < REQUESTS_EACH) socket.write(request);
      else resolve(socket.destroy());
    });
  });
}

async function measure() {
  const child = fork(import.meta.filename, [issuer]);
  const [port] = await once(child, 'message');
  const viewers = Array.from({ length: VIEWERS }, generateKey).map((key) => ({
    token: accessToken({ cnf: { aek: addressOf(key) } }),
    confirmation: signConfirmation(key, Date.now(), 300_000),
  }));
  const rate = (path: string) => async () => {
    const start = performance.now();
    await Promise.all(
      viewers.map(({ token, confirmation }) =>
        watch(
          port,
          `GET ${path}?authorization=${token} HTTP/1.1\r\nHost: localhost\r\nAuthorization: confirmation ${confirmation}\r\n\r\n`,
        ),
      ),
    );
    return (VIEWERS * REQUESTS_EACH) / ((performance.now() - start) / 1000);
  };
  for (const [label, file] of [
    ['64 KB segments', 'segment'],
    ['empty answers', 'empty'],
  ]) {
    await compare(
      `The gate on ${label}, beside no gate (target: at least 0.8×)`,
      'requests a second',
      ROUNDS,
      rate(`/gated/${file}`),
      rate(`/open/${file}`),
    );
  }
  child.disconnect();
}

await (process.send ? serve(process.argv[2]) : measure());
