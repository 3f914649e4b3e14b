import { afterAll, expect, test } from 'vitest';
import { runCli } from '../support/cli.ts';
import { API, startProvider } from '../support/issuers.ts';

const provider = await startProvider();
const token = await provider.token();
afterAll(() => provider.close());

test('fetches nothing by itself, and names the flag', async () => {
  const { code, stdout } = await runCli(['inspect', token]);
  expect([code, provider.keyRequests()]).toEqual([0, []]);
  expect(stdout).toContain('--issuer URL');
});

test.each([
  [0, 'publishes', ['--issuer', `${provider.url}/other`, '--issuer', provider.url, '--audience', API, '--strict']],
  [0, 'publishes', ['--jwks-url', `${provider.url}/jwks`, '--strict']],
  [1, "token's aud", ['--issuer', provider.url, '--audience', 'another']],
  [1, "token's iss", ['--issuer', `${provider.url}/other`]],
  [1, 'answered 404', ['--jwks-url', `${provider.url}/none`, '--strict']],
  [2, '--issuer: Keys are fetched only over HTTPS', ['--issuer', 'http://issuer.invalid']],
])('exits with %i and says "%s"', async (status, words, flags) => {
  const { code, stdout, stderr } = await runCli(['inspect', token, ...flags]);
  expect((stdout + stderr).replace(/\s+/g, ' ')).toContain(words);
  expect(code).toBe(status);
});
