import { spawn } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { until } from '../support/browser.ts';
import { CLI, runCli } from '../support/cli.ts';

test('the demo issues with a given key, and refuses a port that is taken', async () => {
  const key = `0x${'33'.repeat(32)}`;
  const demo = spawn(process.execPath, [CLI, 'demo', '--port', '0', '--signer-file', '-']);
  onTestFinished(() => void demo.kill());
  demo.stdin.end(key);
  let printed = '';
  demo.stdout.on('data', (chunk) => (printed += chunk));
  const [, site, port] = await until(() => /site: +(\S+)\nMedia server: \S+:(\d+)/.exec(printed), 'the demo');
  expect((await (await fetch(`${site}/signer.key`)).text()).trim()).toBe(key);
  expect(await runCli(['demo', '--port', String(port - 1)])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Choose another --port'),
  });
});

test('the demo names a key file that it cannot use', async () => {
  expect(await runCli(['demo', '--signer-file', '-'], { input: 'hello' })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--signer-file'),
  });
});
