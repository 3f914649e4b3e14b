// deploy/nginx.conf on cached files, with `countersign gate` beside a Node service that says yes to everything.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FILM, newViewer, startGate, startNginx, startProgram } from '../support/proxy.ts';
import { requestRate } from './load.ts';
import { compare } from './rounds.ts';

const [ROUNDS, VIEWERS, REQUESTS_EACH] = [15, 32, 100];

const EMPTY_SERVICE = `
const server = http.createServer({ keepAliveTimeout: 130000 }, (_, response) => response.writeHead(204).end());
server.listen(0, '127.0.0.1', () => console.log(String(server.address().port)));`;

const empty = startProgram(process.execPath, ['-e', EMPTY_SERVICE]);
const gate = await startGate();
const proxies = [await startNginx([gate.port]), await startNginx([await empty.ready(() => Number(empty.output()))])];

try {
  const viewers = Array.from({ length: VIEWERS }, () => newViewer());
  for (const [label, bytes] of [
    ['64 KB segments', 65_536],
    ['1 KB playlists', 1024],
  ] as const) {
    const requests = viewers.map(
      ({ token, confirmation }) =>
        `GET /t/${token}/films/${FILM}/${bytes} HTTP/1.1\r\nHost: localhost\r\nAuthorization: ${confirmation}\r\n\r\n`,
    );
    const [gated, open] = proxies.map(({ port, media }) => {
      writeFileSync(join(media, 'films', FILM, String(bytes)), Buffer.alloc(bytes));
      return () => requestRate(port, requests, REQUESTS_EACH);
    });
    await compare(
      `nginx and the gate on ${label}, beside an empty auth service`,
      'requests a second',
      ROUNDS,
      gated,
      open,
    );
  }
} finally {
  await Promise.all([...proxies, gate, empty].map((each) => each.stop()));
}
