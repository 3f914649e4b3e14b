import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { bearer, call } from '../diagnosis/exchanges.ts';
import { CLI } from '../support/cli.ts';
import { har } from '../traffic/samples.ts';
import { jwt } from '../traffic/tokens.ts';

// Replay sends no POST unless it is told to.
const CALLS = har(Array(40).fill(call({ method: 'POST', url: 'http://127.0.0.1/', headers: bearer(jwt()) })));

/** Runs a command on a clock that makes all work slow, and sends it SIGINT as soon as it shows `stopAt`. */
function runSlowly(command: string, { input = CALLS, isTerminal = true, stopAt = 'never' }) {
  const setUp = `
    let now = 0;
    performance.now = () => (now += 1000);
    process.stderr.isTTY = ${isTerminal};
    const write = process.stderr.write.bind(process.stderr);
    process.stderr.write = (text) => write(text) && text.includes('${stopAt}') && process.kill(process.pid, 'SIGINT');`;
  const args = ['--import', `data:text/javascript,${encodeURIComponent(setUp)}`, CLI, command, '-'];
  return spawnSync(process.execPath, args, { input, encoding: 'utf8', env: { ...process.env, TERM: 'xterm' } });
}

test.each([
  ['inspect', 'Reading'],
  ['inspect', 'Inspecting'],
  ['redact', 'Redacting'],
  ['redact', 'Checking'],
  ['replay', 'Reading'],
  ['replay', 'Planning'],
])('%s shows a bar for %s, and Ctrl-C stops it there', (command, step) => {
  const { signal, stdout, stderr } = runSlowly(command, { stopAt: step });
  expect({ signal, stdout }).toEqual({ signal: 'SIGINT', stdout: '' });
  expect(stderr.split(step)).toHaveLength(2);
  expect(stderr).toMatch(new RegExp(`${step} [█░]{24} \\d+(?:%| of 40)$`));
});

test('inspect shows how far it has searched a log', () => {
  const { stderr } = runSlowly('inspect', { input: `${'a line of a log\n'.repeat(1 << 16)}${jwt()}` });
  expect(stderr).toMatch(/Searching █+░+ 49%/);
});

test.each(['inspect', 'redact', 'replay'])('%s wipes its bar, and draws none into a pipe', (command) => {
  const [onTerminal, inPipe] = [true, false].map((isTerminal) => runSlowly(command, { isTerminal }).stderr);
  expect(onTerminal).toContain('█');
  expect(onTerminal.split('\r\x1b[K').at(-1)).toBe(inPipe);
});
