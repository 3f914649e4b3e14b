import { encode, Tagged } from 'cborg';
import { decodeBase58, encodeBase58, encodeRlp, getBytes, toBeArray } from 'ethers';
import { describe, expect, test } from 'vitest';
import { defuse } from '../../src/tokens/defuse.ts';
import { decode } from '../../src/tokens/formats.ts';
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

  test.each(['A', '=', '=='])('is invalid with %s after its legacy signature', async (added) => {
    // Base64 of 96 bytes needs no padding, and so decodes alike with one character more.
    const tokens = Array.from({ length: 8 }, (_, n) => legacySigned(base64({ qid: `iq__${n}` })));
    const [, signature] = tokens.find((token) => !token.endsWith('=')).split('.');
    expect(codes(await inspect(`${embed}.${signature}`, NOW, trustServer))).not.toContain('damaged');
    expect(codes(await inspect(`${embed}.${signature}${added}`, NOW, trustServer))).toContain('damaged');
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

describe('Eluvio’s Go library', () => {
  const HEADER = '\x06/cbor\n';
  const payloadOf = (token: string) => Buffer.from(toBeArray(decodeBase58(token.slice(6))));
  const serverAdr = Buffer.from(getBytes(server.address)).toString('base64');
  const grantTo = (sub: string) => eat('ascsjc', json({ ...grant, adr: serverAdr, sub }), server);
  const userId = (address: string) => `iusr${encodeBase58(getBytes(address))}`;
  const warningsOf = async (token: string) =>
    (await inspect(token, NOW, trustServer)).findings.filter(({ severity }) => severity === 'warning');

  test('gets CBOR behind the codec header, unless that is turned off', async () => {
    expect(payloadOf(await make('eat', { encoding: 'c_' })).includes(HEADER)).toBe(true);
    expect(payloadOf(await make('eat', { encoding: 'c_', 'cbor-header': 'no' })).includes(HEADER)).toBe(false);
  });

  test('gets both CBOR items of the binary form, even when they are empty', async () => {
    const ending = bytes(HEADER, encode(null), HEADER, encode(null));
    expect(payloadOf(await make('eat', { type: 'plain', encoding: 'b_' })).subarray(-ending.length)).toEqual(ending);
  });

  test.each([wallet.address, wallet.address.toLowerCase().slice(2), userId(wallet.address)])(
    'names the client in sub, as %s',
    async (sub) => {
      for (const token of [await make('eat', { type: 'client', embed: grantTo(sub) }), legacySigned(grantTo(sub))]) {
        expect(await inspect(token, NOW, trustServer)).toMatchObject({ verdict: 'valid', findings: [] });
      }
    },
  );

  test('so a client token by someone else is noticed, where sub is an address', async () => {
    const embed = grantTo(userId(`0x${'11'.repeat(20)}`));
    expect(await warningsOf(await make('eat', { type: 'client', embed }))).toMatchObject([{ code: 'other-client' }]);
    expect((await inspect(legacySigned(embed), NOW, trustServer)).signature).toBe('unverified');
    expect(await warningsOf(await make('eat', { type: 'client', embed: grantTo('a@example.com') }))).toEqual([]);
  });

  test('asks for a confirmation only for two types, and only when they come bare', async () => {
    const cnf = { aek: server.address };
    const locked = await make('eat', { type: 'editor-signed' }, { cnf });
    for (const token of [locked, await make('eat', {}, { cnf })]) expect(await warningsOf(token)).toEqual([]);
    for (const token of [
      await make('eat', { type: 'plain' }, { cnf }),
      await make('eat', { type: 'client', embed: grantTo('someone') }, { cnf }),
      await make('eat', { type: 'client', embed: locked }),
    ]) {
      expect(await warningsOf(token)).toMatchObject([{ code: 'cnf-ignored' }]);
    }
  });

  test('takes no id from a wrapper', async () => {
    const [embed, other] = [grantTo('someone'), encodeBase58(Buffer.alloc(20, 8))];
    const client = await make('eat', { type: 'client', embed }, { spc: `ispc${other}`, qid: `iq__${other}` });
    const differs = (ids: string) => [{ code: 'wrapper-differs', message: expect.stringContaining(`in ${ids}.`) }];
    expect(await warningsOf(client)).toMatchObject(differs('spc, qid'));
    expect(await warningsOf(base64({ qid: `iq__${other}`, tok: embed }))).toMatchObject(differs('qid'));
    expect(await warningsOf(base64({ qid, tok: embed }))).toEqual([]);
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
