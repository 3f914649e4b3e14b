import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { calculateJwkThumbprint } from 'jose';
import { describe, expect, test, vi } from 'vitest';
import { inspect as inspectText, redact } from '../../src/index.ts';
import { decode } from '../../src/tokens/formats.ts';
import { readSigningKey } from '../../src/tokens/keys.ts';
import { reissue, tamper } from '../../src/tokens/reissue.ts';
import { findInText } from '../../src/traffic/find/text.ts';
import { runCli } from '../support/cli.ts';
import { publishing, startServer } from '../support/issuers.ts';
import { segment } from './by-hand.ts';
import { codes, inspect, NOW } from './samples.ts';
import {
  BINDING,
  bound,
  byHand,
  CLAIMS,
  cnf,
  digest,
  disclosure,
  holder,
  issue,
  issuer,
  issuerKey,
  library,
  present,
  signed,
} from './sd-jwts.ts';

const trust = { jwtKeys: [issuerKey] };
const check = (token: string, more = {}) => inspect(token, NOW, { ...trust, ...more });
const errorsOf = (report) =>
  [...report.findings, ...(report.embedded?.findings ?? [])]
    .filter(({ severity }) => severity === 'error')
    .map(({ code }) => code);
const rawsIn = (text: string) => findInText(text).map(({ raw }) => raw);
const [issued, presented] = await Promise.all([issue(), present()]);

describe('tokens from @sd-jwt/core', () => {
  test.each(['sha-256', 'sha-384', 'sha-512', 'sha3-256'])('with %s have their claims in place', async (hash) => {
    expect((await check(await issue(hash))).claims).toEqual(CLAIMS);
    const token = await present(hash);
    const report = await check(token);
    expect(report).toMatchObject({ format: 'jwt', type: 'sd-jwt', verdict: 'valid', raw: token });
    expect(report.claims).toEqual(await library(hash).getClaims(token));
    expect(report.disclosed).toEqual({ given_name: true, address: { city: true }, nationalities: { 1: true } });
    expect(report.embedded).toMatchObject({ type: 'kb+jwt', verdict: 'valid', claims: BINDING });
  });

  test('are read in both JSON forms', async () => {
    for (const form of [library().toFlattenJSON(presented), library().toGeneralJSON(presented)]) {
      const report = await check(JSON.stringify(form.toJson()));
      expect(report).toMatchObject({ type: 'sd-jwt', verdict: 'valid', claims: { given_name: 'Zoë' } });
      expect([codes(report), report.embedded.verdict]).toEqual([['expiry-unknown', 'withheld'], 'valid']);
    }
  });

  test("are unverified without the issuer's key, and say when key binding is missing", async () => {
    expect(await inspect(presented, NOW, {})).toMatchObject({ verdict: 'unverified', claims: { given_name: 'Zoë' } });
    expect(codes(await check(issued))).toEqual(['no-key-binding']);
  });

  test('have their disclosed claims marked by the command line', async () => {
    const { stdout } = await runCli(['inspect', '-'], { input: presented });
    expect(stdout).toMatch(/address\.city +Tórshavn +disclosed\n/);
    expect(stdout).toMatch(/address\.country +FO\n/);
    expect(stdout).toContain('item 2 disclosed');
    expect(stdout).toContain('Key binding');
  });
});

// From draft-ietf-oauth-selective-disclosure-jwt-20, which became RFC 9901. The first is an issuer's JWT alone.
test("the specification's examples are valid as they are printed", async () => {
  const text = readFileSync(new URL('fixtures/sd-jwt-examples.txt', import.meta.url), 'utf8');
  const [x, y] = ['b28d4MwZMjw8-00CG4xfnn9SLMVMM19SlqZpVb_uNtQ', 'Xv5zWwuoaTgdS6hV43yI6gBwTnjukmFQQnJ_kCxzqk8'];
  const options = {
    at: new Date('2026-01-01'),
    trust: { jwtKeys: [JSON.stringify({ kty: 'EC', crv: 'P-256', x, y })] },
  };
  const { tokens } = await inspectText(text, options);
  expect(tokens.map(({ type, verdict }) => `${type} ${verdict}`)).toEqual([
    'null valid',
    ...Array(11).fill('sd-jwt valid'),
  ]);
  expect(tokens.filter(({ embedded }) => embedded?.verdict === 'valid')).toHaveLength(5);
  const [, , presentation, structured, complex, , identity] = tokens.map(({ claims }) => claims);
  expect([presentation.given_name, presentation.nationalities]).toEqual(['John', ['US']]);
  expect(structured.address).toEqual({ region: '港区', country: 'JP' });
  expect(complex.verified_claims.verification.evidence).toEqual([{ method: 'pipp' }]);
  expect(identity.age_equal_or_over).toEqual({ 18: true });

  const { text: redacted } = await redact(text);
  expect(new Set((await inspectText(redacted)).tokens.flatMap(codes))).toEqual(new Set(['redacted']));
  expect(redacted.replace(/\s/g, '')).not.toMatch(/[~"]Wy[IJ]/);
});

test.each([
  ['whose digests are all in an object', { address: { _sd: [digest('a')] } }, false],
  ['whose digests are all in an array', { list: [{ '...': digest('a') }] }, false],
  ['with only a key binding', { cnf }, true],
])('a token with no typ, no _sd_alg and no disclosure, %s, is valid', async (_, claims, isBound) => {
  const token = `${signed({}, claims)}~`;
  expect(await check(isBound ? bound(token) : token)).toMatchObject({ type: 'sd-jwt', verdict: 'valid' });
});

describe('disclosures', () => {
  const [role, item] = [disclosure('role', 'admin'), disclosure('admin')];
  const parent = disclosure('staff', { _sd: [digest(role)] });
  const named = (name: string) => disclosure(name, 'admin');
  const alone = (one: string, claims = {}) => byHand({ _sd: [digest(one)], ...claims }, one);

  test.each([
    ['that no digest names', byHand({ _sd: [] }, role), 'disclosure-unsigned'],
    ['after an ordinary JWT', `${signed({}, { sub: 'a' })}~${role}~`, 'disclosure-unsigned'],
    ['whose parent was left out', byHand({ _sd: [digest(parent)] }, role), 'disclosure-unsigned'],
    [
      'whose digest is an ordinary claim',
      byHand({ note: digest(role), list: [{ '...': digest(role), a: 1 }] }, role),
      'disclosure-unsigned',
    ],
    ['that takes the name of a claim', alone(role, { role: 'user' }), 'bad-disclosure'],
    ['named _sd', alone(named('_sd')), 'bad-disclosure'],
    ['named ...', alone(named('...')), 'bad-disclosure'],
    ['of an item, for an object', alone(item), 'bad-disclosure'],
    ['of a claim, for an array', byHand({ list: [{ '...': digest(role) }] }, role), 'bad-disclosure'],
  ])('one %s is refused, and gives no claim', async (_, token, code) => {
    const report = await check(token);
    expect([report.type, report.verdict, errorsOf(report)]).toEqual(['sd-jwt', 'invalid', [code]]);
    expect(JSON.stringify(report.claims)).not.toContain('admin');
  });

  test('one that stands twice is refused, and so is a digest', async () => {
    expect(errorsOf(await check(byHand({ _sd: [digest(role)] }, role, role)))).toEqual(['disclosure-repeated']);
    expect(errorsOf(await check(byHand({ _sd: [digest(role), digest(parent)] }, parent)))).toEqual(['digest-repeated']);
  });

  test('a disclosed expiry counts, and an awkward name or number stays as it is', async () => {
    expect((await check(alone(disclosure('exp', 1000)))).verdict).toBe('expired');
    const { claims, disclosed } = await check(alone(disclosure('__proto__', { admin: true })));
    expect([JSON.stringify(claims), Object.keys(disclosed)]).toEqual(['{"__proto__":{"admin":true}}', ['__proto__']]);
    expect((await check(alone(segment('["salt","id",12345678901234567890]')))).claims.id).toBe('12345678901234567890');
  });

  test('a limit that the holder can leave out is warned of, and so is an expiry that may have been', async () => {
    const expiry = disclosure('exp', 4e9);
    const warnings = async (token: string) => codes(await check(token)).filter((code) => code !== 'withheld');
    expect(await warnings(alone(expiry))).toEqual(['limit-optional']);
    expect(await warnings(alone(disclosure('cnf', cnf)))).toContain('limit-optional');
    expect(await warnings(byHand({ _sd: [digest(expiry), digest(role)] }, role))).toEqual(['expiry-unknown']);
    expect(await warnings(byHand({ _sd: [digest(role)], exp: 4e9 }))).toEqual([]);
    expect(await warnings(byHand({ address: { _sd: [digest(role)] } }))).toEqual([]);
  });

  test('broken ones cost one parse, and their number is bounded', async () => {
    const parse = vi.spyOn(JSON, 'parse');
    expect(decode(alone(role) + 'Wy~'.repeat(900)).damage.message).toContain('disclosure 2 is not');
    expect(parse.mock.calls.length).toBeLessThan(20);
    parse.mockRestore();
    expect(errorsOf(await check(byHand({}, ...Array(1000).fill(item))))).toContain('disclosure-repeated');
    for (const count of [1001, 5000])
      expect(codes(await check(alone(role) + '~'.repeat(count - 1)))).toEqual(['too-large']);
  });

  test('a weak hash, or JSON that servers read differently, is not valid', async () => {
    const weak = await check(alone(role, { _sd_alg: 'sha-1' }));
    expect([weak.verdict, codes(weak), weak.claims.role]).toEqual(['unverified', ['unknown-hash'], undefined]);
    expect(codes(await check(alone(segment('["salt","a",{"b":1,"b":2}]'))))).toEqual(['ambiguous-json']);
  });

  test('they can neither nest past the limit nor multiply', async () => {
    function chain(length: number, copies: number) {
      const list = [item];
      while (list.length < length) list.unshift(disclosure(Array(copies).fill({ '...': digest(list[0]) })));
      return byHand({ list: [{ '...': digest(list[0]) }] }, ...list);
    }
    expect((await check(chain(60, 1))).verdict).toBe('valid');
    expect(codes(await check(chain(70, 1)))).toEqual(['too-large']);
    const doubling = chain(60, 2);
    const report = await check(doubling);
    expect(new Set(errorsOf(report))).toEqual(new Set(['digest-repeated']));
    expect(JSON.stringify(report).length).toBeLessThan(2 * doubling.length);
    expect(codes(await check(alone(disclosure('a', 'x'.repeat(70_000)))))).toEqual(['too-large']);
  });
});

describe('key binding', () => {
  const [jwt, ...disclosures] = issued.split('~');
  const binding = bound(issued).slice(issued.length);
  const unsigned = `${segment({ alg: 'none', typ: 'kb+jwt' })}.${binding.split('.')[1]}.`;

  test.each([
    ['over other disclosures', [jwt, ...disclosures.slice(1)].join('~') + binding, 'sd-hash-mismatch'],
    ['by another key, even a trusted one', bound(issued, {}, {}, issuer.privateKey), 'bad-signature'],
    [
      'by the key in its own header',
      bound(issued, {}, { jwk: issuer.publicKey.export({ format: 'jwk' }) }, issuer.privateKey),
      'bad-signature',
    ],
    ['that is unsigned', issued + unsigned, 'bad-key-binding'],
    ['of another typ', bound(issued, {}, { typ: 'JWT' }), 'bad-key-binding'],
    ['with no nonce', bound(issued, { nonce: undefined }), 'bad-key-binding'],
    ['with no sd_hash', bound(issued, { sd_hash: undefined }), 'bad-key-binding'],
    ['on a token with no cnf', bound(byHand({ sub: 'a' })), 'bad-key-binding'],
  ])('%s is refused', async (_, token, code) => {
    const report = await check(token);
    expect([report.verdict, errorsOf(report)]).toEqual(['invalid', [code]]);
  });

  test('by a key that cnf only names is valid if the thumbprint fits, and else unverified', async () => {
    const jkt = await calculateJwkThumbprint(cnf.jwk);
    expect((await check(bound(byHand({ cnf: { jkt } }), {}, cnf, holder.privateKey))).verdict).toBe('valid');
    expect((await check(bound(byHand({ cnf: { kid: 'one' } }), {}, cnf))).verdict).toBe('unverified');
  });

  test('names the audience', async () => {
    expect((await check(presented, { audiences: [BINDING.aud] })).verdict).toBe('valid');
    expect(errorsOf(await check(presented, { audiences: ['other'] }))).toEqual(['wrong-audience']);
    const forAnother = bound(byHand({ cnf, aud: 'other' }));
    expect(errorsOf(await check(forAnother, { audiences: [BINDING.aud] }))).toEqual(['wrong-audience']);
  });
});

test("an issuer's published keys verify it", async () => {
  const server = await startServer();
  server.answer = publishing(server.url, [issuer.publicKey.export({ format: 'jwk' })]);
  const report = await inspect(bound(byHand({ iss: server.url, cnf })), NOW, { issuers: [server.url] });
  server.close();
  expect([report.verdict, report.embedded.verdict]).toEqual(['valid', 'valid']);
});

test('a damaged one says where it broke', async () => {
  const at = issued.indexOf('~') + 20;
  const reason = async (token: string) =>
    (await inspectText(token)).tokens.map(({ findings }) => findings[0].message).join();
  expect(await reason(issued.slice(0, -1))).toContain('it must end in ~');
  expect(await reason(`${issued.slice(0, at)}*${issued.slice(at + 1)}`)).toContain(`"*" at position ${at + 1}`);
  expect(await reason(issued.slice(0, at) + issued.slice(at + 3))).toContain('disclosure 1 is not');
  expect(await reason(presented.slice(0, -9))).toMatch(/key binding JWT: .*signature is incomplete/);
});

describe.each([
  ['as issued', issued],
  ['as presented', presented],
])('a token %s', (_, token) => {
  test('is found whole in a request, a sentence and a list', () => {
    const places = [
      `vp_token=${encodeURIComponent(token).replaceAll('~', '%7E')}&state=1`,
      JSON.stringify({ credential: token }),
      `It sent ${token}. Then it failed.`,
      token.replaceAll('~', '~\n'),
    ];
    for (const text of places) expect(rawsIn(text), text).toEqual([token]);
    const list = [...Array(20).fill(token), signed({}, { sub: 'a' })];
    expect(rawsIn(list.join('\n'))).toEqual(list);
  });

  test('is found whole when it is wrapped at any width', () => {
    for (let width = 40; width <= 130; width++) {
      const wrapped = token.replace(new RegExp(`.{${width}}`, 'g'), '$&\n');
      expect(rawsIn(`${wrapped}\n\nRegards`), `at ${width}`).toEqual([token]);
    }
  });

  test('loses its disclosures and signatures to redaction', async () => {
    const [jwt, ...rest] = token.split('~').filter(Boolean);
    const flattened = JSON.stringify(library().toFlattenJSON(token).toJson());
    for (const input of [`Sent ${token}\nwith ${rest[0]}`, flattened, token.slice(0, -3)]) {
      const output = (await redact(input)).text;
      const decoded = (output.match(/[\w-]+/g) ?? []).map((run) => Buffer.from(run, 'base64url')).join();
      for (const secret of [jwt.split('.')[2], ...rest]) expect(output + decoded).not.toContain(secret.slice(0, 24));
      expect(decoded).not.toMatch(/Zoë|Tórshavn/);
      expect((await inspectText(output)).tokens.map(codes)).toEqual([['redacted']]);
    }
  });

  test('is never rewritten for a replay', async () => {
    const key = readSigningKey(issuer.privateKey.export({ type: 'pkcs8', format: 'pem' }));
    expect(tamper(decode(token))).toBeNull();
    await expect(reissue(decode(token), key, { now: NOW })).rejects.toMatchObject({ code: 'unsupported' });
  });
});

describe('redaction leaves no disclosure of a token', () => {
  const photo = (bytes: number) => disclosure('portrait', randomBytes(bytes).toString('base64'));
  const [name, born] = [disclosure('name', 'Erika Mustermann'), disclosure('born', '1963-08-12')];
  const [small, large] = [photo(6000), photo(90_000)];
  const of = (...all: string[]) => byHand({ _sd: all.map(digest) }, ...all);
  const json = library()
    .toFlattenJSON(of(name, small, born))
    .toJson();

  test.each([
    ['with a padded one', of(`${name}==`, small, born)],
    ['with one in plain base64', of(name, `${small.slice(0, 99)}+${small.slice(100)}`, born)],
    ['with an empty one', of('', name, small, born)],
    ['that lost its start', of(name, small, born).slice(30)],
    ['that is too long, and wrapped', of(name, large, born).replace(/.{64}/g, '$&\n')],
    ['in JSON, with copies beside it', `${JSON.stringify(json)}\nsaw ${name} and ${born}`],
    ['in JSON that is cut', JSON.stringify({ header: json.header, payload: json.payload }).slice(0, -20)],
    ['in JSON with a long member of its own', JSON.stringify({ ...json, note: 'a word '.repeat(20) })],
  ])('%s', async (_, input) => {
    const output = (await redact(`${input}\n\nThe end`)).text;
    for (const secret of [name, born, small, large])
      expect(output.replaceAll('\n', '')).not.toContain(secret.slice(-32, -2));
    expect(output).toContain('The end');
  });

  test('and leaves other disclosures alone', async () => {
    const text = JSON.stringify({ disclosures: ['Wyoming residents may opt out.'], home: '/~Wyatt/index.html' });
    expect((await redact(text)).text).toBe(text);
  });
});

test('a tilde after an ordinary JWT makes no SD-JWT', () => {
  const jwt = signed({}, { sub: 'a' });
  for (const tail of ['~', '~hmac=0123456789abcdef', `~${jwt}`]) expect(decode(jwt + tail).type).toBeNull();
  expect(rawsIn(`It was ~~${jwt}~~ once.`)).toEqual([jwt]);
});
