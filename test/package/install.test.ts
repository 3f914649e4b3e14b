// The npm package, used from outside the checkout. npm runs offline, from the cache that `npm ci` filled.
import { exec, spawn } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { zipFolder } from '../../scripts/zip.ts';
import { inPackage } from '../../src/package-root.ts';
import { until } from '../support/browser.ts';
import { playwrightTests } from './playwright/tests.ts';

const scratch = mkdtempSync(join(tmpdir(), 'countersign-install-'));
afterAll(() => rmSync(scratch, { recursive: true }));

// A user's shell has neither the settings that `npm test` passes down, nor the test runner's NODE_ENV.
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(npm_(config_local_prefix|package|lifecycle)|NODE_ENV|VITEST)/.test(name),
);
const env = {
  ...Object.fromEntries(inherited),
  npm_config_offline: 'true',
  npm_config_audit: 'false',
  npm_config_update_notifier: 'false',
};

const run = (cwd: string, command: string) =>
  promisify(exec)(command, { cwd, env }).then(
    ({ stdout }) => stdout.trim(),
    ({ message, stdout }) =>
      Promise.reject(
        new Error(`${message.includes('ENOTCACHED') ? 'Run npm ci to fill npm’s cache. ' : ''}${message}\n${stdout}`),
      ),
  );

let packed: Promise<string> | undefined;

function pack() {
  packed ??= run(inPackage(), `npm pack --silent --ignore-scripts --pack-destination "${scratch}"`).then((name) =>
    join(scratch, name.split('\n').at(-1)),
  );
  return packed;
}

/** A repository of the working tree, so that uncommitted changes are tested too. */
async function repository() {
  const folder = join(scratch, 'repository');
  for (const file of (await run(inPackage(), 'git ls-files --cached --others --exclude-standard')).split('\n')) {
    if (existsSync(inPackage(file))) cpSync(inPackage(file), join(folder, file));
  }
  await run(
    folder,
    'git init -q && git add -A && git -c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit -qm test',
  );
  return `git+${pathToFileURL(folder)}`;
}

const USAGE = `
import { inspect, replay, sign } from 'countersign';
import { createGate } from 'countersign/gate';
import { detectCountersign } from 'countersign/page';

const key = '0x${'11'.repeat(32)}';
const token = await sign('eat', { key, claims: { spc: 'ispc2Dm5XRfPGJ8wKkQ1uLbT7nVhYs3c' }, expiresIn: 600 });
const [report] = (await inspect(token)).tokens;
const gate = createGate({ signers: [report?.signer ?? ''] });
const statuses = [token, 'junk'].map((each) => gate.fetch(new Request('http://localhost/t/' + each + '/a'))?.status ?? 200);
console.log(report?.verdict, ...statuses, detectCountersign());
const { results } = await replay('no request', { audit: true, signal: AbortSignal.timeout(9000) });
if (results.some(({ variation }) => variation === 'alg-none')) throw new Error('There was nothing to send.');
export const play = () => window.countersign?.requestLock({ audiences: [] });
`;

const PLAYWRIGHT = '@playwright/test';

describe.each([
  ['npm pack', pack],
  ['a git URL', repository],
])('installed from %s', (source, specifier) => {
  const app = join(scratch, source.replaceAll(' ', '-'));
  const hasPlaywright = specifier === pack;

  beforeAll(async () => {
    mkdirSync(app);
    // The versions in our lock file are the ones in the cache. npm drops those that the package does not ask for.
    const { packages } = JSON.parse(readFileSync(inPackage('package-lock.json'), 'utf8'));
    const devDependencies = hasPlaywright ? { [PLAYWRIGHT]: packages[`node_modules/${PLAYWRIGHT}`].version } : {};
    if (!hasPlaywright) delete packages[`node_modules/${PLAYWRIGHT}`];
    writeFileSync(join(app, 'package.json'), JSON.stringify({ type: 'module', devDependencies }));
    writeFileSync(
      join(app, 'package-lock.json'),
      JSON.stringify({ lockfileVersion: 3, packages: { ...packages, '': {} } }),
    );
    await run(app, `npm install "${await specifier()}"`);
  }, 900_000);

  test('the demo runs, and its tokens can be inspected and replayed', async () => {
    const demo = spawn(process.execPath, [
      join(app, 'node_modules/countersign/dist/node/cli.js'),
      'demo',
      '--port',
      '0',
    ]);
    onTestFinished(() => void demo.kill());
    let printed = '';
    demo.stdout.on('data', (chunk) => (printed += chunk));
    const [, site, media] = await until(() => /site: +(\S+)\nMedia server: (\S+)/.exec(printed), 'the demo');
    expect(await (await fetch(site)).text()).toContain('Countersign demo');
    const { token } = await (await fetch(`${site}/api/token?aek=0x${'1'.repeat(40)}`)).json();
    expect(JSON.parse(await run(app, `npx countersign inspect ${token} --json`)).tokens).toMatchObject([
      { verdict: 'valid' },
    ]);

    writeFileSync(join(app, 'signer.key'), await (await fetch(`${site}/signer.key`)).text());
    writeFileSync(join(app, 'request.txt'), `curl '${media}/clip.m3u8?authorization=${token}'`);
    const { results } = JSON.parse(
      await run(app, 'npx countersign replay request.txt --signer-file signer.key --variations --json'),
    );
    expect(results.map(({ status }) => status)).toEqual([200, 401, 401, 401, 401, 401, 401]);
  });

  test.each(['chromium', 'firefox'])('it holds the %s extension, byte for byte as built here', async (browser) => {
    const folder = await run(app, `npx countersign path ${browser}`);
    expect(folder).toContain('node_modules');
    expect(Buffer.compare(zipFolder(folder), zipFolder(inPackage('dist', browser)))).toBe(0);
  });

  test('the entry points run, and their types check', async () => {
    for (const file of ['usage.js', 'usage.ts']) writeFileSync(join(app, file), USAGE);
    expect(await run(app, 'node usage.js')).toBe('valid 200 401 null');
    await run(
      app,
      `node "${inPackage('node_modules/typescript/bin/tsc')}" --strict --noEmit --module nodenext usage.ts`,
    );
    expect(await run(app, `node -p "Object.keys(require('countersign/gate')).join()"`)).toBe(
      'createGate,withoutPathToken',
    );
  });

  test('the library bundles for a browser with no flag', async () => {
    const use = `import { inspect, sign } from 'countersign';
      sign('jwt', { form: { alg: 'none' } }).then(inspect).then(({ tokens }) => console.log(tokens.length));`;
    writeFileSync(join(app, 'library.js'), use);
    await build({ entryPoints: [join(app, 'library.js')], bundle: true, outfile: join(app, 'library-bundle.js') });
    expect(await run(app, 'node library-bundle.js')).toBe('1');
  });

  test('the gate has libsecp256k1 in Node, bundles without it, and comes with its nginx configuration', async () => {
    const use = `import { createGate } from 'countersign/gate';
      createGate({ signers: ['0x${'1'.repeat(40)}'] }).verifier().then(console.log);`;
    writeFileSync(join(app, 'verifier.js'), use);
    expect(await run(app, 'node verifier.js')).toBe('libsecp256k1');
    await build({ entryPoints: [join(app, 'verifier.js')], bundle: true, outfile: join(app, 'bundle.js') });
    expect(await run(app, 'node bundle.js')).toBe('noble');
    expect(existsSync(join(app, 'node_modules/countersign/deploy/nginx.conf'))).toBe(true);
  });

  if (hasPlaywright) describe('countersign/playwright', () => playwrightTests(app, env));
  else {
    test('countersign/playwright names its missing peer', async () => {
      await expect(run(app, `node -e "import('countersign/playwright')"`)).rejects.toThrow(
        'Run: npm install --save-dev @playwright/test',
      );
    });
  }
});

test('publint and are-the-types-wrong find nothing', async () => {
  expect(await run(inPackage(), `npx publint run --strict "${await pack()}"`)).toContain('All good');
  expect(await run(inPackage(), `npx attw --profile esm-only --no-definitely-typed "${await pack()}"`)).toContain(
    'countersign/gate',
  );
});
