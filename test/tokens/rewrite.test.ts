import { describe, expect, test } from 'vitest';
import { checkDpop } from '../../src/schemes/dpop/check.ts';
import { generateProofKey, signDpopProof, thumbprintOf } from '../../src/schemes/dpop/scheme.ts';
import { defuse } from '../../src/tokens/defuse.ts';
import { decode, formatNamed } from '../../src/tokens/formats.ts';
import { reissue, tamper } from '../../src/tokens/reissue.ts';
import { draftOf, sign } from '../../src/tokens/sign.ts';
import { codes, HOUR, inspect, key, make, NOW, otherKey, SAMPLES } from './samples.ts';

const LATER = NOW + 1000 * HOUR;
const innermost = (token) => (token.embedded ? innermost(token.embedded) : token);
const formOf = (token: string) => ({ ...draftOf(decode(token)).options, embed: undefined });

describe.each(SAMPLES)('$name', ({ format, options, token }) => {
  const read = decode(token);
  const isTimeless = options.type === 'tx' || options.type === 'plain';

  test('is valid, is found by its shape, and can be drafted again', async () => {
    expect(await inspect(token)).toMatchObject({ format, raw: token, signature: 'valid', verdict: 'valid' });
    expect(formatNamed(format).shape.exec(`see ${token}, there`)?.[0]).toBe(token.slice(options.prefix?.length));
    expect(draftOf(read).options).toMatchObject(options);
    expect((await inspect(await sign(draftOf(read), key))).claims).toEqual(read.claims);
  });

  test('is issued again in the same form, by its own key only', async () => {
    const fresh = await reissue(read, key, { now: LATER });
    expect((await inspect(fresh, LATER + 1000)).verdict).toBe('valid');
    expect(formOf(fresh)).toEqual(formOf(token));
    await expect(reissue(read, otherKey, { now: LATER })).rejects.toMatchObject({ code: 'key-mismatch' });

    const expired = reissue(read, key, { now: LATER, expired: true });
    if (isTimeless) await expect(expired).rejects.toMatchObject({ code: 'unsupported' });
    else expect(await inspect(await expired, LATER - HOUR)).toMatchObject({ signature: 'valid', verdict: 'expired' });
  });

  test('is refused for its signature alone once tampered with', async () => {
    const report = await inspect(tamper(read));
    const [before, after] = [innermost(read).claims, innermost(report).claims];
    expect(
      Object.keys(after).filter((name) => JSON.stringify(after[name]) !== JSON.stringify(before[name])),
    ).toHaveLength(1);
    expect(report.verdict).toMatch(/^(invalid|unverified)$/);
    const errors = innermost(report).findings.filter(({ severity }) => severity === 'error');
    expect(errors.filter(({ code }) => code !== 'bad-signature')).toEqual([]);
  });

  test('keeps its claims and loses its signatures when defused', async () => {
    const defused = defuse(token);
    const report = await inspect(defused);
    expect(report).toMatchObject({ verdict: 'invalid', claims: read.claims });
    expect(innermost(report).claims).toEqual(innermost(read).claims);
    expect([codes(report), codes(innermost(report))]).toEqual(Array(2).fill(expect.arrayContaining(['redacted'])));
    expect(formatNamed(format).shape.exec(defused)?.[0]).toBe(defused.slice(options.prefix?.length));
    expect(defuse(defused)).toBe(defused);
  });
});

describe('reissue', () => {
  const cnf = { aek: `0x${'22'.repeat(20)}`, pek: `0x02${'33'.repeat(32)}` };

  test.each([
    [{ aek: `0x${'11'.repeat(20)}`, ttl: 30 }, cnf, { aek: cnf.aek, ttl: 30 }],
    [{ pek: '0x03aa' }, cnf, { pek: cnf.pek }],
    [{ pek: '0x03aa' }, { aek: cnf.aek }, { aek: cnf.aek }],
    [undefined, cnf, undefined],
  ])('moves cnf %j to the new key', async (old, wanted, expected) => {
    const token = decode(await make('eat', {}, old ? { cnf: old } : {}));
    expect(decode(await reissue(token, key, { now: LATER, cnf: wanted })).claims.cnf).toEqual(expected);
  });

  test('keeps the life, the units and big integers', async () => {
    const token = decode(
      await make('arianee', {}, { iat: NOW, nbf: NOW / 1000 - 5, exp: NOW + 90_000, id: 2n ** 63n }),
    );
    expect(decode(await reissue(token, key, { now: LATER })).exact).toMatchObject({
      iat: LATER,
      nbf: LATER / 1000 - 5,
      exp: LATER + 90_000,
      id: 2n ** 63n,
    });
  });

  test('signs the text that stood before an Arianee token, and leaves it out of the result', async () => {
    const bare = decode((await make('arianee', { prefix: 'Hello\n' })).slice(6));
    await expect(reissue(bare, key, { now: LATER })).rejects.toMatchObject({ code: 'key-mismatch' });
    const fresh = await reissue(bare, key, { now: LATER, prefixes: ['lo\n', 'Hello\n'] });
    expect((await inspect(`Hello\n${fresh}`, LATER)).verdict).toBe('valid');
  });

  test("refuses a client token around another key's grant", async () => {
    const embed = await make('eat', { type: 'state-channel' }, {}, otherKey);
    const token = decode(await make('eat', { type: 'client', embed }));
    await expect(reissue(token, key, { now: LATER })).rejects.toThrow('did not sign the embedded token');
  });
});

describe('defuse', () => {
  test.each(SAMPLES)('reaches $name inside a claim, escaped or not', async ({ token }) => {
    const given = { upstream: [`Bearer ${token}`], next: `/a?b=${encodeURIComponent(token)}&c=d`, other: 'a%20b' };
    const { claims } = decode(defuse(await make('jwt', {}, given)));
    expect(claims).toMatchObject({ upstream: [`Bearer ${defuse(token)}`], other: given.other });
    expect(claims.next).toContain(`${defuse(token).replace(/^.*\n/, '')}&c=d`);
  });

  test('reaches a private key inside a claim', async () => {
    const jwk = key.readings[0];
    const { claims } = decode(defuse(await make('jwt', {}, { cnf: { jwk } })));
    expect(claims.cnf).toEqual({ jwk: { ...jwk, d: 'REDACTED' } });
  });

  test('reaches the grant in an unsigned client token', async () => {
    const embed = await make('eat', { type: 'state-channel' });
    const token = decode(defuse(await make('eat', { type: 'client', signature: 'unsigned', embed })));
    expect([token.redacted, token.embedded.raw]).toEqual([true, defuse(embed)]);
  });

  test('leaves nothing of a signature that is cut short', async () => {
    for (const { token } of SAMPLES) {
      const defused = defuse(token.slice(0, -3));
      expect(defused === null || decode(defused).redacted).toBe(true);
    }
  });

  test('gives up on what has no signature', async () => {
    for (const token of [await make('eat', { type: 'anonymous' }), await make('jwt', { alg: 'none' })]) {
      expect([defuse(token), tamper(decode(token))]).toEqual([null, null]);
    }
  });
});

test.each(['ES256', 'ES256K', 'ES384', 'EdDSA', 'PS256'])('a new %s DPoP proof fits its request only', async (alg) => {
  const holder = await generateProofKey(alg);
  const raw = await make('jwt', {}, { cnf: { jkt: thumbprintOf(holder, alg) } });
  const request = { method: 'POST', url: 'https://api.example/a?b=c', accessToken: decode(raw) };
  const proofBy = async (signer) =>
    inspect(await signDpopProof(signer, { ...request, accessToken: raw, now: NOW, alg }));

  const proof = await proofBy(holder);
  expect(proof).toMatchObject({ type: 'dpop', verdict: 'valid', claims: { htu: 'https://api.example/a' } });
  expect(checkDpop(proof, request)).toEqual([]);
  const other = { method: 'GET', url: 'https://api.example/b', accessToken: { raw: 'opaque' } };
  expect(codes({ findings: checkDpop(proof, other) })).toEqual(['dpop-method', 'dpop-url', 'dpop-token']);
  expect(checkDpop(await proofBy(await generateProofKey(alg)), request)).toMatchObject([{ code: 'dpop-wrong-key' }]);
});
