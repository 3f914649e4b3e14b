// The whole `inspect` command on RS256 tokens, beside the least that Node can do for the same job.
import { spawnSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SignJWT } from 'jose';
import { CLI } from '../support/cli.ts';
import { compare } from './rounds.ts';

const TOKENS = 10_000;
const folder = mkdtempSync(join(tmpdir(), 'inspect-'));

function saved(name: string, text: string) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

/** In CommonJS: `--import` would start the ES module loader, and so slow the empty script. */
const METER = saved(
  'meter.cjs',
  `process.on('exit', () => require('node:fs').writeSync(3, JSON.stringify(process.cpuUsage())));`,
);
const EMPTY = saved('empty.cjs', '');
const LOOP = saved(
  'loop.cjs',
  `const { readFileSync } = require('node:fs');
  const { createVerifier } = require(${JSON.stringify(createRequire(import.meta.url).resolve('fast-jwt'))});
  const verify = createVerifier({ key: readFileSync(process.argv[3], 'utf8'), complete: true });
  const results = [];
  for (const raw of readFileSync(process.argv[2], 'utf8').split('\\n')) {
    const { header, payload } = verify(raw);
    results.push({ raw, header, claims: payload, verdict: 'valid' });
  }
  console.log(JSON.stringify({ tokens: results }, null, 2));`,
);

/** Certificates that Node is told to load at its start would add the same to both sides, and flatter the ratio. */
const { NODE_EXTRA_CA_CERTS, NODE_OPTIONS: _, ...PLAIN } = process.env;

/** Milliseconds of processor time, on all threads, of a run that must print `valid` so many times. */
async function msOf(args: string[], valid: number, env = PLAIN) {
  const path = join(folder, 'output');
  const stdout = openSync(path, 'w');
  const { status, output } = spawnSync(process.execPath, ['--require', METER, ...args], {
    env,
    stdio: ['ignore', stdout, 'inherit', 'pipe'],
  });
  closeSync(stdout);
  const printed = readFileSync(path, 'utf8').match(/"verdict": "valid"| VALID /g)?.length ?? 0;
  if (status !== 0 || printed !== valid) throw new Error(`${args[0]} exited with ${status}, and ${printed} valid.`);
  const { user, system } = JSON.parse(String(output[3]));
  return (user + system) / 1000;
}

try {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const key = saved('public.pem', publicKey.export({ type: 'spki', format: 'pem' }).toString());
  const make = (serial: number) =>
    new SignJWT({ iss: 'https://issuer.example', sub: `user-${serial}`, aud: 'api', scope: 'read write' })
      .setProtectedHeader({ alg: 'RS256', typ: 'JWT' })
      .setIssuedAt()
      .setExpirationTime('1h')
      .sign(privateKey);

  const token = await make(0);
  await compare(
    'One RS256 token and its key, beside an empty script (target: at most 2×)',
    'ms',
    31,
    () => msOf([CLI, 'inspect', token, '--jwt-key', key], 1),
    () => msOf([EMPTY], 0),
  );
  if (NODE_EXTRA_CA_CERTS) {
    const env = { ...PLAIN, NODE_EXTRA_CA_CERTS };
    await compare(
      'The same, with NODE_EXTRA_CA_CERTS on both sides',
      'ms',
      15,
      () => msOf([CLI, 'inspect', token, '--jwt-key', key], 1, env),
      () => msOf([EMPTY], 0, env),
    );
  }

  const tokens = await Promise.all(Array.from({ length: TOKENS }, (_, serial) => make(serial)));
  const file = saved('tokens.txt', tokens.join('\n'));
  await compare(
    '--json on 10,000 distinct RS256 tokens, beside a loop over fast-jwt that prints its results (target: at most 1.5×)',
    'ms',
    7,
    () => msOf([CLI, 'inspect', file, '--json', '--jwt-key', key], TOKENS),
    () => msOf([LOOP, file, key], TOKENS),
  );
} finally {
  rmSync(folder, { recursive: true });
}
