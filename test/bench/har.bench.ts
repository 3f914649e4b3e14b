// `inspect` on a 100 MB HAR may take five times the processor time of JSON.parse, and 300 MB. Each is a whole process.
import { spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bearer, call } from '../diagnosis/exchanges.ts';
import { CLI } from '../support/cli.ts';
import { har } from '../traffic/samples.ts';
import { jwt, NOON } from '../traffic/tokens.ts';
import { compare } from './rounds.ts';
import { CAPTURES } from './scale-inputs.ts';

const MB = 1 << 20;
const CALLS = 90_000;
const ROUNDS = 3;
const PARSE = 'JSON.parse(require("node:fs").readFileSync(process.argv[1], "utf8"))';
const USAGE = 'process.on("exit", () => console.error("usage", JSON.stringify(process.resourceUsage())))';

/** Sessions of a hundred calls, each call with an address, a request id and an answer of its own. */
function sessions(): string {
  const calls = Array.from({ length: CALLS }, (_, n) => {
    const session = Math.floor(n / 100);
    const at = NOON + n * 20;
    const items = [0, 1, 2].map((item) => ({ id: randomUUID(), name: `Item ${n + item}`, price: n % 997 }));
    return call({
      url: `https://api.example/v1/orders/${n}?page=${n % 7}&sort=date`,
      headers: {
        ...bearer(jwt({ sid: session })),
        Accept: 'application/json',
        'User-Agent': 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 Chrome/145.0.0.0',
        Cookie: `theme=dark; visit=${session}`,
      },
      status: 200,
      answer: {
        'Content-Type': 'application/json',
        Vary: 'Origin',
        Date: new Date(at).toUTCString(),
        'X-Request-Id': randomUUID(),
      },
      body: JSON.stringify({ items }),
      at,
    });
  });
  return har(calls);
}

const HARS = {
  'a new token every 100 calls': sessions,
  'a new token every 10 calls, and escapes and non-ASCII text in each answer': () =>
    CAPTURES['HAR of small API calls'](100 * MB),
};

function run(...args: string[]) {
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    ['--import', `data:text/javascript,${USAGE}`, ...args],
    { encoding: 'utf8' },
  );
  if (status !== 0) throw new Error(`The command ended with ${status}: ${stderr}`);
  const usage: NodeJS.ResourceUsage = JSON.parse(/^usage (.*)/m.exec(stderr)?.[1] ?? '');
  return { stdout, seconds: (usage.userCPUTime + usage.systemCPUTime) / 1e6, mb: usage.maxRSS / 1024 };
}

const folder = mkdtempSync(join(tmpdir(), 'har-'));
const path = join(folder, 'calls.har');
try {
  for (const [name, make] of Object.entries(HARS)) {
    writeFileSync(path, make());
    const runs: ReturnType<typeof run>[] = [];
    await compare(
      `inspect on ${(statSync(path).size / MB).toFixed(0)} MB with ${name}, beside JSON.parse (target: at most 5×)`,
      's of processor time',
      ROUNDS,
      async () => runs[runs.push(run(CLI, 'inspect', path)) - 1].seconds,
      async () => run('-e', PARSE, path).seconds,
    );
    console.log(`  ${Math.max(...runs.map(({ mb }) => mb)).toFixed(0)} MB at the peak (target: at most 300 MB)`);
    console.log(`  ${runs[0].stdout.split('\n', 1)[0]}`);
  }
} finally {
  rmSync(folder, { recursive: true });
}
