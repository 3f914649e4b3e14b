// Runs Playwright in a project that has the packed tarball, on the very files that docs/qa.md shows.
import { exec } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { findBrowser } from '../../../scripts/find-program.ts';
import { inspect } from '../../../src/index.ts';
import { inPackage } from '../../../src/package-root.ts';

const isFree = (port: number) =>
  new Promise<boolean>((resolve) => {
    const server = createServer().on('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });

/** The demo takes two ports in a row. These lie below the range that the system hands out by itself. */
async function demoPort() {
  let port = 20_000 + 2 * (process.pid % 4000);
  while (!(await isFree(port)) || !(await isFree(port + 1))) port += 2;
  return port;
}

export function playwrightTests(app: string, env: NodeJS.ProcessEnv) {
  const shell = (command: string, more = {}) =>
    new Promise<{ code: number | null; output: string }>((resolve) => {
      const options = { cwd: app, env: { ...env, CHROMIUM: findBrowser('chromium'), ...more } };
      const child = exec(command, options, (_, stdout, stderr) =>
        resolve({ code: child.exitCode, output: stdout + stderr }),
      );
    });

  async function playwright(file: string, more = {}) {
    const command = `npx playwright test ${file} --add-reporter json`;
    const ran = await shell(command, { PLAYWRIGHT_JSON_OUTPUT_FILE: 'results.json', ...more });
    const results = JSON.parse(readFileSync(join(app, 'results.json'), 'utf8'));
    const attachments: { name: string; body: string }[] = results.suites[0]?.specs[0]?.tests[0].results[0].attachments;
    const attached = (wanted: string) =>
      Buffer.from(attachments.find(({ name }) => name === wanted).body, 'base64').toString();
    return { ...ran, attached };
  }

  beforeAll(async () => {
    const port = String(await demoPort());
    const manual = readFileSync(inPackage('docs/qa.md'), 'utf8');
    for (const [, code, name] of manual.matchAll(/^```ts\n(\/\/ (\S+\.ts)\n.*?)^```/gms)) {
      writeFileSync(join(app, name), code.replaceAll('4310', port));
    }
    cpSync(join(import.meta.dirname, 'fixture.spec.cts'), join(app, 'fixture.spec.cts'));
  });

  test('the example passes on the sound gate', async () => {
    const { code, output, attached } = await playwright('rental');
    expect(code, output).toBe(0);
    const { results } = JSON.parse(attached('countersign-audit.json'));
    expect(results.map(({ variation }) => variation)).toEqual(
      expect.arrayContaining(['fresh', 'wrong-key', 'expired', 'untrusted-signer', 'wrapped-lock']),
    );
  });

  test('the example fails on a faulty gate, says why, and shows no live token', async () => {
    const { code, output, attached } = await playwright('rental', { FAULT: 'ignores-signer' });
    expect(code, output).toBe(1);
    expect(output).toContain('The audit failed.');
    const table = attached('countersign-audit.txt');
    for (const text of [output, table]) expect(text).toMatch(/FAIL +wrong-key +refuse +200.*\n.*from another key/);
    const { tokens } = await inspect(output + table + attached('countersign-audit.json'));
    expect(tokens.length).toBeGreaterThan(0);
    expect(tokens.filter(({ signature }) => signature === 'valid')).toEqual([]);
  });

  test('the example’s types check', async () => {
    const tsc = `node "${inPackage('node_modules/typescript/bin/tsc')}" --strict --noEmit --module nodenext`;
    const nodeTypes = `--types node --typeRoots "${inPackage('node_modules/@types')}"`;
    expect(await shell(`${tsc} ${nodeTypes} rental.spec.ts`)).toEqual({ code: 0, output: '' });
  });

  test('the fixture denies, revokes, reports and turns sites on', { timeout: 180_000 }, async () => {
    const { code, output } = await playwright('fixture');
    expect(code, output).toBe(0);
  });

  test('a missing browser gets the way out', async () => {
    const { output } = await playwright('rental', { CHROMIUM: undefined, PLAYWRIGHT_BROWSERS_PATH: join(app, 'none') });
    expect(output).toMatch(/Countersign found no browser.*\n.*npx playwright install chromium.*executablePath/);
  });
}
