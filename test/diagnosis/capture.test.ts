import { afterEach, expect, test, vi } from 'vitest';
import { hasFailure } from '../../src/diagnosis/diagnosis.ts';
import { createExaminer } from '../../src/diagnosis/examiner.ts';
import { inspect } from '../../src/index.ts';
import { formatNamed } from '../../src/tokens/formats.ts';
import { readCapture } from '../../src/traffic/read/capture.ts';
import { har } from '../traffic/samples.ts';
import { arianee, confirmation, HOUR, jwt, locked, NOON } from '../traffic/tokens.ts';
import { bearer, call, trust } from './exchanges.ts';

const at = new Date(NOON);
const token = jwt();
const codes = ({ findings }: { findings: { code: string }[] }) => findings.map(({ code }) => code);

afterEach(() => vi.restoreAllMocks());

test('judges a token when it was first sent and each request at its own time, in any order of entries', async () => {
  const capture = har([call({ headers: bearer(token), at: NOON + 2 * HOUR }), call({ headers: bearer(token) })]);
  const { tokens, requests } = await inspect(capture, { trust });
  expect(tokens).toMatchObject([{ verdict: 'valid', judgedAt: at.toISOString() }]);
  expect(requests.map(codes)).toEqual([['token-expired'], []]);
  expect((await inspect(capture, { trust, at })).requests.map(codes)).toEqual([[], []]);
});

test("judges raw HTTP by its response's Date, and a command as of now", async () => {
  const raw = `GET / HTTP/1.1\nHost: a\nAuthorization: Bearer ${token}\n\nHTTP/1.1 200 OK\nDate: ${at.toUTCString()}\n\n`;
  expect((await inspect(raw, { trust })).tokens[0].verdict).toBe('valid');
  expect((await inspect(`curl https://a.example -H 'X-T: ${token}'`)).requests[0].refusal).toMatch(
    /expired \d+ \w+ ago\.$/,
  );
});

test('does not call a token early because the response that issued it was slow', async () => {
  const login = { ...call({ status: 200, body: token, at: NOON - 50_000 }), time: 51_000 };
  expect((await inspect(har([login]), { trust })).tokens[0].verdict).toBe('valid');
});

test('verifies each distinct token once', async () => {
  const verify = vi.spyOn(formatNamed('jwt'), 'verify');
  const entries = Array.from({ length: 100 }, (_, n) =>
    call({ headers: bearer(jwt({ n: n % 3 })), body: jwt({ n: 0 }) }),
  );
  expect((await inspect(har(entries))).tokens).toHaveLength(3);
  expect(verify).toHaveBeenCalledTimes(3);
});

test('pairs tokens that stand loose in a text', async () => {
  const good = await inspect(`${locked()}\n\n${confirmation()}`, { at });
  expect([good.tokens[1].verdict, hasFailure(good)]).toEqual(['valid', false]);
  const bad = await inspect(`${locked()}\n\n${confirmation(NOON, 'other')}`, { at });
  expect(bad.pairs.map(codes)).toEqual([['confirmation-wrong-key']]);
  expect((await inspect(confirmation(), { at })).tokens[0].verdict).toBe('unverified');
});

test('verifies an Arianee token with the text that was signed before it', async () => {
  const raw = `Sign in\n${await arianee({}, 'Sign in\n')}`;
  const { tokens } = await inspect(JSON.stringify({ id: 1, token: raw }), { at });
  expect(tokens).toMatchObject([{ raw, verdict: 'valid' }]);
});

test('reports a token past the limit, and the others beside it', async () => {
  const { tokens } = await inspect(`${jwt({ a: 1 })}\n${jwt({ pad: 'x'.repeat(1 << 20) })}\n${token}`, { trust, at });
  expect(tokens.map(({ verdict }) => verdict)).toEqual(['valid', 'invalid', 'valid']);
  expect(tokens[1].findings[0].message).toContain('64 KB');
});

test('reports progress up to the whole', async () => {
  const onProgress = vi.fn();
  await createExaminer().examineCapture(readCapture(har(Array(40).fill(call({})))), { onProgress });
  expect(onProgress.mock.calls.length).toBeGreaterThan(1);
  expect(onProgress).toHaveBeenLastCalledWith(40, 40);
});
