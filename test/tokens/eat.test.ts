import { encode, Tagged } from 'cborg';
import { encodeBase58, encodeRlp, getBytes, toBeArray } from 'ethers';
import { describe, expect, test } from 'vitest';
import { decode } from '../../src/tokens/decode.ts';
import { defuse } from '../../src/tokens/defuse.ts';
import { base64, bytes, eat, legacySigned, server, signatureText, wallet, withLength } from './by-hand.ts';
import { codes, HOUR, inspect, make, NOW } from './samples.ts';

const ID = Buffer.alloc(20, 7);
const [spc, lib, qid] = ['ispc', 'ilib', 'iq__'].map((prefix) => prefix + encodeBase58(ID));
const adr = getBytes(wallet.address);
const times = { iat: NOW, exp: NOW + HOUR };
const json = (claims: object) => JSON.stringify({ adr: Buffer.from(adr).toString('base64'), spc, ...claims });
const grant = { qid, sub: 'someone', gra: 'read', ...times };
const trustServer = { signers: [server.address] };

describe('encodings', () => {
  const HEADER = '\x06/cbor\n';
  const time = (ms: number) => bytes(toBeArray(BigInt(ms / 1000) + 62_167_219_200n), [0, 0x0f, 0x42, 0x40]);
  const ctx = { big: 2n ** 63n, text: 'é😀' };
  const claims = { adr: wallet.address, spc, iat: NOW + 1, ctx: { big: '9223372036854775808', text: 'é😀' } };

  test.each(['', HEADER])('CBOR behind %j', async (header) => {
    const map = encode({ adr, spc: new Tagged(40, bytes([6], ID)), iat: new Tagged(43, time(NOW)), ctx });
    for (const prefix of ['acssc_', 'acsscc']) {
      expect(await inspect(eat(prefix, bytes(header, map)))).toMatchObject({ verdict: 'valid', claims });
    }
  });

  test.each(['', HEADER])('binary, with CBOR behind %j', async (header) => {
    const fields = ['', adr, '', '', bytes([6], ID), '', '', 'read', time(NOW), ''].map((field) =>
      withLength(bytes(field)),
    );
    const token = eat('acssb_', bytes(...fields, header, encode(ctx), header, encode({ aek: server.address })));
    const report = await inspect(token);
    expect([report.verdict, report.claims]).toEqual([
      'valid',
      { ...claims, gra: 'read', cnf: { aek: server.address } },
    ]);
  });

  test('JSON is verified as received', async () => {
    expect((await inspect(eat('acssj_', ` ${json({}).replace(':', ' :\n')} `))).verdict).toBe('valid');
  });

  test.each(['aunsjc', 'acs_jc', 'acssnk'])('%s is named and refused', async (prefix) => {
    const report = await inspect(prefix + eat('acssjc', json({})).slice(6));
    expect([report.verdict, codes(report)]).toEqual(['invalid', expect.arrayContaining(['unknown-prefix'])]);
  });
});

describe('the rules of each type', () => {
  test.each([
    ['aanuj_', {}, 'claim-forbidden'],
    ['aansj_', { adr: '' }, 'signature-forbidden'],
    ['atxsj_', {}, 'claim-missing'],
    ['aplsj_', { ctx: { a: 1 } }, 'claim-forbidden'],
    ['apluj_', {}, 'signature-missing'],
    ['ascsj_', { ...grant, sub: '' }, 'claim-missing'],
    ['aessj_', { ...grant, qph: 'hqp_1' }, 'claim-forbidden'],
    ['aessj_', { ...grant, exp: NOW - 1 }, 'bad-claim'],
    ['acssj_', { ctx: { 'elv:delegation-id': qid } }, 'claim-forbidden'],
    ['acssj_', { exp: '2031-01-01T00:00:00Z' }, 'bad-claim'],
    ['aslsj_', { ...grant, ctx: { elv: { lnk: './a', src: lib } } }, 'bad-claim'],
    ['anosj_', {}, 'claim-missing'],
    ['accsj_', times, 'claim-forbidden'],
  ])('%s with %j gives %s', async (prefix, claims, code) => {
    const report = await inspect(eat(prefix, json(claims)));
    expect([report.verdict, codes(report)[0]]).toEqual(['invalid', code]);
  });

  test('an empty value counts as absent', async () => {
    expect((await inspect(eat('aplsj_', json({ ctx: {}, sub: '', exp: 0 })))).verdict).toBe('valid');
  });

  test('an anonymous token proves nothing', async () => {
    expect(await inspect(await make('eat', { type: 'anonymous' }))).toMatchObject({
      signature: 'none',
      verdict: 'unverified',
    });
  });

  test('trusting a signer does not let it speak for another address', async () => {
    expect((await inspect(eat('acssjc', json({}), server), NOW, trustServer)).signature).toBe('invalid');
  });

  test('signing refuses what verifying would', async () => {
    await expect(make('eat', { type: 'plain' }, { sub: 'x' })).rejects.toThrow('must not have sub');
    await expect(make('eat', {}, { adr: server.address })).rejects.toThrow("signer's address");
    await expect(make('eat', { encoding: 'b_' })).rejects.toThrow('no room for sub');
    await expect(make('eat', { type: 'client' })).rejects.toThrow('needs a token to embed');
  });
});

describe('a grant by a key server', () => {
  const embed = eat('ascsjc', json(grant), server);

  test('decides the verdict of the client token around it', async () => {
    const token = await make('eat', { type: 'client', embed });
    expect(await inspect(token, NOW, {})).toMatchObject({
      signature: 'valid',
      verdict: 'unverified',
      embedded: { raw: embed },
    });
    expect((await inspect(token, NOW, trustServer)).verdict).toBe('valid');
    expect((await inspect(token, NOW + HOUR + 1, trustServer)).verdict).toBe('expired');
  });

  test('is legacy-signed validly only by its client', async () => {
    expect(await inspect(legacySigned(embed), NOW, trustServer)).toMatchObject({ type: 'client', verdict: 'valid' });
    expect((await inspect(legacySigned(embed, server), NOW, {})).signature).toBe('unverified');
  });

  test('reads the same in a wrapper', async () => {
    for (const raw of [JSON.stringify({ qid, tok: embed }), base64({ tok: embed, qid })]) {
      const report = await inspect(raw, NOW, trustServer);
      expect(report).toMatchObject({ raw, type: 'state-channel', verdict: 'valid', header: { wrapperQid: qid } });
    }
  });
});

describe('legacy JSON', () => {
  const base = { qspace_id: spc, qlib_id: lib, addr: wallet.address };
  function granted(addr: string, signer: typeof wallet) {
    const [iat, exp] = [NOW / 1000, (NOW + HOUR) / 1000];
    const fields = [
      bytes([6], ID),
      bytes([3], ID),
      addr,
      bytes([4], ID),
      'read',
      '',
      toBeArray(exp),
      toBeArray(iat),
      'eu',
    ];
    const auth_sig = signatureText(getBytes(encodeRlp(fields.map((field) => bytes(field)))), signer);
    return base64({ ...base, addr, qid, grant: 'read', iat, exp, ip_geo: 'eu', auth_sig });
  }

  test.each([
    ['anonymous', 'unverified', base64({ qspace_id: spc })],
    ['plain', 'valid', legacySigned(base64(base))],
    ['plain', 'invalid', legacySigned(base64(base), server)],
    ['tx', 'valid', legacySigned(base64({ ...base, tx_id: 'ab'.repeat(32) }))],
    ['node', 'valid', legacySigned(base64({ ...base, qphash: 'hqp_1' }))],
    ['client', 'valid', legacySigned(granted(wallet.address, server))],
    ['client', 'unverified', granted('someone@example.com', server)],
    ['editor-signed', 'valid', legacySigned(granted(wallet.address, wallet))],
  ])('%s is %s', async (type, verdict, token) => {
    expect(await inspect(token, NOW, trustServer)).toMatchObject({ type, verdict });
    if (type !== 'anonymous')
      expect(decode(defuse(token))).toMatchObject({ redacted: true, claims: decode(token).claims });
  });

  test('gives its times in milliseconds, and loses the key server’s signature when defused', async () => {
    const token = granted('someone@example.com', server);
    const claims = { ...times, sub: 'someone@example.com' };
    expect((await inspect(token, NOW, trustServer)).embedded).toMatchObject({ signature: 'valid', claims });
    expect((await inspect(defuse(token), NOW, trustServer)).embedded).toMatchObject({ signature: 'none', claims });
  });
});
