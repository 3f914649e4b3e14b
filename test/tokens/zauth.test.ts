import { generateKeyPairSync, sign } from 'node:crypto';
import { expect, test } from 'vitest';
import { inspect as inspectText } from '../../src/index.ts';
import { readSigningKey } from '../../src/tokens/keys.ts';
import { codes, inspect, make, NOW } from './samples.ts';

const pairs = [0, 1].map(() => generateKeyPairSync('ed25519').privateKey);
const halves = pairs.map((pair) =>
  ['d', 'x'].map((name) => Buffer.from(pair.export({ format: 'jwk' })[name], 'base64url')),
);
const trust = { zauthKeys: `${halves[0][1].toString('base64')}\r\n${halves[1][1].toString('base64url')}\r\n` };
const UUID = 'c5eda68f-93f3-4413-93fe-d45e81f8a9f9';

const signed = (text: string) => `${sign(null, Buffer.from(text), pairs[1]).toString('base64url')}==.${text}`;

test.each([
  [`k=2.d=-1.t=a.l=.u=${UUID}.i=1f.c=18446744073709551615`, 'access', 'valid'],
  [`k=2.d=-1.t=lu.l=s.u=${UUID}.r=1.i=1f`, 'legal-hold-user', 'valid'],
  [`k=2.d=-1.t=b.l=.p=${UUID}.b=${UUID}.c=${UUID}`, 'bot', 'valid'],
  [`k=2.d=${NOW / 1000 - 1}.t=p.l=.p=${UUID}`, 'provider', 'expired'],
  [`k=1.d=-1.t=p.l=.p=${UUID}`, 'provider', 'invalid'],
  [`k=0.d=-1.t=p.l=.p=${UUID}`, 'provider', 'invalid'],
  [`k=3.d=-1.t=p.l=.p=${UUID}`, 'provider', 'unverified'],
  [`k=2.d=-1.t=a.l=.u=${UUID}.c=18446744073709551616`, 'access', 'invalid'],
  [`k=2.d=-1.t=x.l=.p=${UUID}`, null, 'invalid'],
])('%s is %s and %s, also in base64url', async (fields, type, verdict) => {
  const token = signed(`v=1.${fields}`);
  const claims = Object.fromEntries(fields.split('.').map((field) => field.split('=')));
  for (const raw of [token, Buffer.from(token).toString('base64url')]) {
    expect(await inspect(raw, NOW, trust)).toMatchObject({ raw, type, verdict, claims });
  }
});

test("k chooses among the server's secret keys", async () => {
  const secrets = readSigningKey(halves.map((half) => Buffer.concat(half).toString('base64url')).join('\n'));
  const token = await make('zauth', { type: 'provider' }, { k: 2, d: -1, p: UUID }, secrets);
  expect(token).toBe(signed(`v=1.k=2.d=-1.t=p.l=.p=${UUID}`));
  expect(codes(await inspect(token, NOW, {}))).toEqual(['no-key']);
  await expect(make('zauth', {}, { k: 3 }, secrets)).rejects.toThrow('the file has 2');
});

test('no value can smuggle in a field', async () => {
  await expect(make('zauth', {}, { c: '1.t=p' })).rejects.toThrow('The field c must be');
  await expect(make('zauth', {}, { admin: 1 })).rejects.toThrow('must not have admin');
});

test('a field added after signing is part of the token, whatever its name', async () => {
  const token = signed(`v=1.k=2.d=-1.t=a.l=.u=${UUID}.c=18446744073709551615`);
  for (const raw of ['.i=deadbeef', '.admin=1', '.I=1', '.d=1'].map((field) => token + field)) {
    expect((await inspectText(`Bearer ${raw}`, { trust })).tokens).toMatchObject([{ raw, verdict: 'invalid' }]);
  }
});

test('a field that stands twice keeps a token from being valid', async () => {
  const report = await inspect(signed(`v=1.k=2.d=-1.d=1.t=p.l=.p=${UUID}`), NOW, trust);
  expect([report.signature, report.verdict, codes(report)]).toEqual(['valid', 'unverified', ['repeated-field']]);
});
