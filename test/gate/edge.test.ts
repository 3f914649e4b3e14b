// The built gate, bundled as its users would, in the real workerd.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type BuildOptions, build } from 'esbuild';
import { describe, expect, onTestFinished, test } from 'vitest';
import { inPackage } from '../../src/package-root.ts';
import { FILM, freePorts, isListening, newViewer, OTHER_FILM, send, startProgram, wrapped } from '../support/proxy.ts';
import { issuer } from '../support/tokens.ts';

/** The program itself: the package's command is a script that starts it, and would outlive a signal. */
const WORKERD: string = createRequire(import.meta.url)('workerd').default;

const WORKER = `
import { createGate } from 'countersign/gate';

const gate = createGate({
  signers: ['${issuer}'],
  requireLock: true,
  authorize: (claims, url) => url.pathname.startsWith('/films/' + claims.qid + '/'),
});
const film = async () =>
  new Response('film', { headers: { 'Cache-Control': 'public, max-age=60', Verifier: await gate.verifier() } });

export default { fetch: gate.wrap(film) };
`;

const CONFIG = `
using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [(name = "main", worker = (modules = [(name = "worker", esModule = embed "worker.js")], compatibilityDate = "2025-01-01"))],
  sockets = [(name = "http", http = (), service = "main")]
);`;

async function bundle(options: BuildOptions, contents = WORKER) {
  const stdin = { contents, resolveDir: inPackage() };
  const built = await build({ stdin, bundle: true, format: 'esm', write: false, metafile: true, ...options });
  return { ...built, text: built.outputFiles[0].text };
}

describe.each([
  ['plain esbuild', {}],
  ['the conditions of wrangler', { conditions: ['workerd', 'worker', 'browser'] }],
])('bundled with %s', (_, options) => {
  test('it carries no WebAssembly and no Node module', async () => {
    const { warnings, metafile, text } = await bundle(options);
    expect(warnings).toEqual([]);
    expect(Object.keys(metafile.inputs).filter((file) => /\.wasm$|tiny-secp256k1|viem/.test(file))).toEqual([]);
    expect(Object.values(metafile.outputs).flatMap(({ imports }) => imports)).toEqual([]);
    expect(text.length).toBeLessThan(500_000);
  });

  test('it runs in workerd, and says which code verifies', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'countersign-workerd-'));
    writeFileSync(join(folder, 'worker.js'), (await bundle(options)).text);
    writeFileSync(join(folder, 'config.capnp'), CONFIG);
    const [port] = await freePorts(1);
    const workerd = startProgram(WORKERD, [
      'serve',
      join(folder, 'config.capnp'),
      `--socket-addr=http=127.0.0.1:${port}`,
    ]);
    onTestFinished(() => workerd.stop('SIGKILL').then(() => rmSync(folder, { recursive: true })));
    await workerd.ready(() => isListening(port));

    const { token, confirmation } = newViewer();
    const ask = (film: string, access: string, authorization = confirmation) =>
      send(port, `/films/${film}/a.m4s?authorization=${access}`, { authorization });
    for (const _ of ['checked', 'remembered']) {
      expect(await ask(FILM, token)).toMatchObject({
        status: 200,
        body: 'film',
        headers: { verifier: 'noble', 'cache-control': 'private, max-age=60' },
      });
    }
    expect(JSON.parse((await ask(FILM, token, '')).body).code).toBe('confirmation-missing');
    expect((await ask(FILM, token, newViewer().confirmation)).status).toBe(401);
    expect((await ask(OTHER_FILM, token)).status).toBe(403);
    for (const forged of wrapped(token, { qid: OTHER_FILM })) {
      expect([401, 403]).toContain((await ask(OTHER_FILM, forged)).status);
    }
  });
});
