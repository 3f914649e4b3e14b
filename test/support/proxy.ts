// The built `countersign gate`, and a real nginx on the configuration that the package ships.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type IncomingHttpHeaders, type RequestOptions, request } from 'node:http';
import { type AddressInfo, connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findNginx } from '../../scripts/find-program.ts';
import { inPackage } from '../../src/package-root.ts';
import { signConfirmation } from '../../src/schemes/app-lock/confirmation.ts';
import { signEat } from '../../src/tokens/eat/sign.ts';
import { addressOf, generateKey } from '../../src/tokens/ethereum/address.ts';
import type { Claims } from '../../src/tokens/report.ts';
import { until } from './browser.ts';
import { CLI } from './cli.ts';
import { accessToken, issuer, SPACE } from './tokens.ts';

export const [FILM, OTHER_FILM] = ['iq__3RiwiP7UJJiHxFLbkL46BoVfKWrB', 'iq__2gfNh2CsLEAsrqxeSeUZ9ZxTnKqp'];
export const FILM_FLAGS = ['--require-lock', '--path', '/films/{qid}/'];

/** A locked token for FILM, and a confirmation that outlasts any test. */
export function newViewer(claims: Claims = {}) {
  const key = generateKey();
  const token = accessToken({ qid: FILM, cnf: { aek: addressOf(key) }, ...claims });
  const confirmation = `confirmation ${signConfirmation(key, Date.now(), 300_000)}`;
  return { key, token, confirmation, both: `Bearer ${token}, ${confirmation}` };
}

/** Ways to make a good token say more than its issuer did. `key` signs the stranger's wrapper. */
export const wrapped = (embed: string, claims: Claims, key = generateKey()) =>
  (['u', 's'] as const).map((signature) =>
    signEat({ type: 'client', embed, signature, claims: { spc: SPACE, ...claims } }, key),
  );

/** Sends the path as it is written, where `fetch` would resolve its dot segments first. */
export function send(port: number, path: string, headers: RequestOptions['headers'] = {}, more: RequestOptions = {}) {
  return new Promise<{ status: number; headers: IncomingHttpHeaders; body: string }>((resolve, reject) => {
    const outgoing = request({ host: '127.0.0.1', port, path, headers, agent: false, ...more }, (response) => {
      let body = '';
      response.setEncoding('latin1').on('data', (chunk) => (body += chunk));
      response.on('error', reject);
      response.on('end', () => resolve({ status: response.statusCode ?? 0, headers: response.headers, body }));
    });
    outgoing.on('error', reject).end();
  });
}

/** Starts a program and keeps what it prints. */
export function startProgram(command: string, args: string[]) {
  const child: ChildProcess = spawn(command, args);
  const closed = once(child, 'close');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream?.on('data', (chunk) => (output += chunk));
  const stop = async (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill(signal);
    return (await closed)[0] as number | null;
  };
  async function ready<Value>(probe: () => Value | Promise<Value>) {
    const failed = closed.then(() => Promise.reject(new Error(`${command} stopped:\n${output}`)));
    return Promise.race([until(probe, command), failed]).catch(async (error) => {
      await stop();
      throw error;
    });
  }
  return { output: () => output, stop, ready };
}

export async function startGate(flags = FILM_FLAGS) {
  const gate = startProgram(process.execPath, [CLI, 'gate', '--signer', issuer, '--port', '0', ...flags]);
  const [, port] = await gate.ready(() => /listens on \S+:(\d+)/.exec(gate.output()));
  return { ...gate, port: Number(port) };
}

/** For programs that cannot choose a port and say which. */
export async function freePorts(count: number) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

export async function isListening(port: number) {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect');
  return socket.destroy();
}

/** Runs deploy/nginx.conf with only its ports and folders changed. Both films are the demo clip. */
export async function startNginx(gatePorts: number[], originPort?: number) {
  const folder = mkdtempSync(join(tmpdir(), 'countersign-nginx-'));
  // Under root, nginx's workers run as nobody.
  chmodSync(folder, 0o755);
  const media = join(folder, 'media');
  for (const film of [FILM, OTHER_FILM]) {
    cpSync(inPackage('src/demo/clip'), join(media, 'films', film), { recursive: true });
    writeFileSync(join(media, 'films', film, 'name.txt'), film);
  }

  const [port, ownOriginPort] = await freePorts(2);
  let site = readFileSync(inPackage('deploy/nginx.conf'), 'utf8');
  for (const [shipped, local] of Object.entries({
    'server 127.0.0.1:4320': `server 127.0.0.1:${gatePorts[0]}`,
    'server 127.0.0.1:4321': `server 127.0.0.1:${gatePorts.at(-1)}`,
    'server 127.0.0.1:8081': `server 127.0.0.1:${originPort ?? ownOriginPort}`,
    'listen 127.0.0.1:8081': `listen 127.0.0.1:${ownOriginPort}`,
    'listen 8080': `listen 127.0.0.1:${port}`,
    'root /srv/media': `root "${media}"`,
    '/var/cache/countersign': 'cache',
    '/var/log/nginx/countersign.log': 'access.log',
  })) {
    if (!site.includes(shipped)) throw new Error(`deploy/nginx.conf no longer has "${shipped}".`);
    site = site.replace(shipped, local);
  }
  writeFileSync(join(folder, 'site.conf'), site);
  // The built-in temporary folders can be written only by root.
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; pid nginx.pid; events {} http { access_log off; ${temporary.join(' ')} include site.conf; }`,
  );

  const nginx = startProgram(findNginx(), ['-p', folder, '-c', join(folder, 'nginx.conf'), '-e', 'stderr']);
  await nginx.ready(() => isListening(port));
  return {
    port,
    media,
    origin: `http://127.0.0.1:${port}`,
    errors: nginx.output,
    accessLog: () => readFileSync(join(folder, 'access.log'), 'utf8'),
    stop: () => nginx.stop().then(() => rmSync(folder, { recursive: true })),
  };
}
