// Ten times the input may cost twelve times the time; a 100 MB HAR needs under 1 GB; past a limit, a second at most.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from '../../src/index.ts';
import { CLI } from '../support/cli.ts';
import { jwt } from '../traffic/tokens.ts';
import { CAPTURES, OVERSIZED, SHAPES } from './scale-inputs.ts';

const MB = 1 << 20;
const folder = mkdtempSync(join(tmpdir(), 'scale-'));
const path = join(folder, 'input');

function report(name: string, figures: string, isMet: boolean) {
  console.log(`${name.padEnd(44)} ${figures}  ${isMet ? 'met' : 'MISSED'}`);
}

/** Processor time in this process: the start of a new one would flatter the ratio. */
async function msFor(text: string) {
  const bytes = Buffer.from(text);
  globalThis.gc?.();
  const start = process.cpuUsage();
  await inspect(bytes);
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}

function run() {
  const peak = 'data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))';
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, ['--import', peak, CLI, 'inspect', path, '--json'], {
    encoding: 'utf8',
    maxBuffer: 500 * MB,
  });
  return { status, stdout, stderr, ms: performance.now() - start, mb: Number(/peak (\d+)/.exec(stderr)?.[1]) / 1024 };
}

try {
  console.log('Time for ten times the input (target: at most 12×)');
  for (const [name, [megabytes, make]] of Object.entries(SHAPES)) {
    // Each input is made anew, so that no run profits from a cache. The cost of random text varies with what it
    // happens to hold, so one large input stands against the mean of ten small ones.
    await msFor(make(megabytes * MB));
    let small = 0;
    for (let round = 0; round < 10; round++) small += (await msFor(make(megabytes * MB))) / 10;
    const large = await msFor(make(10 * megabytes * MB));
    const figures = `${megabytes} MB ${small.toFixed(0)} ms, ${10 * megabytes} MB ${large.toFixed(0)} ms: ${(large / small).toFixed(1)}×`;
    report(name, figures, large <= 12 * small);
  }

  console.log('\nPeak memory of the command line (target: under 1,024 MB)');
  for (const [name, make] of Object.entries(CAPTURES)) {
    writeFileSync(path, make(100 * MB));
    const { stdout, ms, mb } = run();
    const { requests, tokens } = JSON.parse(stdout);
    report(
      `100 MB ${name}`,
      `${requests.length} requests, ${tokens.length} tokens, ${(ms / 1000).toFixed(1)} s: ${mb.toFixed(0)} MB`,
      mb < 1024,
    );
  }

  console.log('\nRefusals by the command line, its start included (target: within 1,000 ms, naming the limit)');
  for (const [name, limit, token] of OVERSIZED) {
    writeFileSync(path, `${token}\n${jwt()}`);
    const { stdout, ms, mb } = run();
    const [refused, other] = JSON.parse(stdout).tokens;
    const isClear = refused.findings[0].message.includes(limit) && other?.raw === jwt();
    report(name, `${ms.toFixed(0)} ms, ${mb.toFixed(0)} MB`, isClear && ms < 1000);
  }
  truncateSync(path, 256 * MB + 1);
  const { status, stderr, ms, mb } = run();
  report(
    'a file of 256 MB and a byte',
    `${ms.toFixed(0)} ms, ${mb.toFixed(0)} MB`,
    status === 2 && stderr.includes('256 MB') && ms < 1000,
  );
} finally {
  rmSync(folder, { recursive: true });
}
