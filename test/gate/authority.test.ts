import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import { encodeBase58, encodeRlp, getBytes, toBeArray, Wallet } from 'ethers';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { createGate, type GateOptions } from '../../src/gate/index.ts';
import { createTokenCache } from '../../src/gate/token-cache.ts';
import { signConfirmation } from '../../src/schemes/app-lock/confirmation.ts';
import { checkPair } from '../../src/schemes/app-lock/pair.ts';
import { readConfirmation, readIssued } from '../../src/tokens/eat/issued.ts';
import { signEat } from '../../src/tokens/eat/sign.ts';
import { EAT_TYPES, ENCODINGS } from '../../src/tokens/eat/token.ts';
import { verifyEat } from '../../src/tokens/eat/verify.ts';
import { addressOf, generateKey } from '../../src/tokens/ethereum/address.ts';
import { loadFastRecover } from '../../src/tokens/ethereum/fast-recover.ts';
import { accessToken, issuer, issuerKey, SPACE } from '../support/tokens.ts';
import { base64, bytes, eat, legacySigned, signatureText } from '../tokens/by-hand.ts';
import { bodyOf, emptyBlocks, inClientToken, respelled, spell, stranger, strangerKey, wrapped } from './forgeries.ts';

const recover = await loadFastRecover();
const NOW = Date.now();
const idOf = (fill: number) => Buffer.alloc(20, fill);
const [FILM_A, FILM_B] = [1, 2].map((fill) => `iq__${encodeBase58(idOf(fill))}`);
const viewerKey = generateKey();
const cnf = { aek: addressOf(viewerKey), ttl: 30 };
const [byViewer, byStranger] = [viewerKey, strangerKey].map((key) => signConfirmation(key, NOW, 60_000));
const grant = { spc: SPACE, qid: FILM_A, sub: 'viewer', gra: 'read', iat: NOW, exp: NOW + 3_600_000 };
const greedy = { spc: SPACE, qid: FILM_B, cnf: { aek: stranger.address } };

function gateWith(options: Partial<GateOptions> = {}) {
  const gate = createGate({ signers: [issuer], now: () => NOW, ...options });
  return (token: string, confirmation?: string) => {
    const headers = confirmation ? { Authorization: `confirmation ${confirmation}` } : undefined;
    const request = new Request(`http://localhost/v?authorization=${encodeURIComponent(token)}`, { headers });
    const challenge = gate.fetch(request)?.headers.get('www-authenticate');
    return { code: challenge?.split('"').at(-2) ?? null, token: gate.tokenOf(request) };
  };
}

describe('a wrapper', () => {
  const good = signEat({ type: 'editor-signed', claims: grant }, issuerKey);
  const ask = gateWith();
  const bare = ask(good).token;

  test.each([
    ['unsigned', wrapped(good, greedy)],
    ['signed by a stranger', wrapped(good, greedy, true)],
    ['honest', signEat({ type: 'client', claims: {}, embed: good }, viewerKey)],
    ['around another', base64({ qid: FILM_B, tok: wrapped(wrapped(good, greedy), greedy, true) })],
  ])('%s, leaves the handler the issuer’s token', (_, token) => {
    expect(bare).toMatchObject({ signer: issuer, claims: grant, expiresAt: new Date(grant.exp).toISOString() });
    expect(ask(token).token).toEqual({ ...bare, embedded: bare });
  });

  test('of qid and tok leaves no trace', () => {
    expect(ask(base64({ qid: FILM_B, tok: base64({ qid: FILM_B, tok: good }) })).token).toEqual(bare);
  });

  test('cannot lock an unlocked token, for the gate or for the diagnosis', () => {
    const token = wrapped(good, greedy, true);
    expect(gateWith({ requireLock: true })(token, byStranger).code).toBe('token-not-locked');
    expect(ask(token, byStranger).code).toBe('confirmation-unexpected');
    const failed = checkPair([verifyEat(token)], [verifyEat(byStranger)], NOW).filter(({ passed }) => !passed);
    expect(failed.map(({ code }) => code)).toEqual(['confirmation-unexpected']);
  });

  test('by the trusted signer lends nothing to a stranger’s token', () => {
    const embed = accessToken({ iat: NOW }, strangerKey);
    expect(ask(signEat({ type: 'client', claims: {}, embed }, issuerKey)).code).toBe('token-untrusted');
  });

  test('does not make an access token of the signer’s confirmation', () => {
    expect(ask(wrapped(signConfirmation(issuerKey, NOW, 60_000), greedy)).code).toBe('token-invalid');
  });
});

describe('legacy JSON', () => {
  const keyServer = new Wallet(`0x${Buffer.from(issuerKey).toString('hex')}`);
  const exp = Math.floor(NOW / 1000) + 3600;
  function granted(addr: string, more: object) {
    const fields = [bytes([6], idOf(1)), '', addr, bytes([4], idOf(1)), 'read', '', toBeArray(exp), [1]];
    const auth_sig = signatureText(getBytes(encodeRlp(fields.map((field) => bytes(field)))), keyServer);
    const qspace_id = `ispc${encodeBase58(idOf(1))}`;
    return base64({ qspace_id, addr, qid: FILM_A, grant: 'read', iat: 1, exp, auth_sig, ...more });
  }
  const more = { ctx: { role: 'admin' }, tx_required: true, afgh_pk: 'kupk1' };

  test('gives only the claims that auth_sig covers', () => {
    const plain = gateWith()(granted(stranger.address, {})).token;
    expect(plain.claims).toMatchObject({ qid: FILM_A, sub: stranger.address, exp: exp * 1000 });
    for (const text of [granted(stranger.address, more), legacySigned(granted(stranger.address, more), stranger)]) {
      const { token } = gateWith()(text);
      expect([token.claims, token.embedded.claims, token.signer]).toEqual([plain.claims, plain.claims, issuer]);
    }
  });

  test('keeps ctx when the trusted signer also signed the whole', () => {
    expect(gateWith()(legacySigned(granted(issuer, more), keyServer)).token.claims.ctx).toEqual(more.ctx);
  });

  test('refuses a value that is signed with the bytes of another', () => {
    expect(gateWith()(granted('viewer \ufffd', {})).code).toBeNull();
    expect(gateWith()(granted('viewer \ufffd', { addr: 'viewer \ud800' })).code).toBe('token-invalid');
  });
});

test('whatever a stranger makes of a good token, the gate refuses, or gives the issuer’s claims and demands its lock', () => {
  const originals = [{}, { cnf }].flatMap((lock) =>
    Object.keys(ENCODINGS).flatMap((encoding) =>
      ['s', 'p'].map((signature) => {
        const { sub: _, ...claims } = { ...grant, ...lock, ctx: { plan: 'basic' } };
        const type = signature === 's' ? 'state-channel' : 'client-signed';
        const text = signEat({ type, claims, encoding, signature }, issuerKey);
        return {
          text,
          isLocked: 'cnf' in lock,
          claims: type === 'state-channel' ? claims : { ...claims, adr: issuer },
        };
      }),
    ),
  );
  const extra = { lib: `ilib${FILM_B.slice(4)}`, apk: 'kupk1', plan: 'gold', exp: NOW + 1e9, ctx: { plan: 'gold' } };
  const ownClaims = fc
    .tuple(fc.subarray(Object.entries(greedy)), fc.subarray(Object.entries(extra), { maxLength: 1 }))
    .map((entries) => Object.fromEntries([['spc', SPACE], ...entries.flat()]));
  const relabel = (at: number, labels: string[]) =>
    fc.constantFrom(...labels).map((label) => (text) => text.slice(0, at) + label + text.slice(at + label.length));
  const inside = fc.oneof(
    relabel(0, [...Object.values(EAT_TYPES).map(({ prefix }) => prefix), 'aun']),
    relabel(3, [...'sspu_']),
    relabel(4, [...Object.keys(ENCODINGS), 'nk', '__']),
    fc.tuple(fc.boolean(), fc.constantFrom(0, 27)).map((how) => (text) => respelled(text, ...how)),
    fc.uint8Array({ maxLength: 9 }).map((tail) => (text) => spell(text.slice(0, 6), bodyOf(text), tail)),
    { weight: 5, arbitrary: fc.tuple(ownClaims, fc.boolean()).map((how) => (text) => wrapped(text, ...how)) },
  );
  const outside = fc.constantFrom(
    (text) => legacySigned(text, stranger),
    (text) => base64({ qid: FILM_B, tok: text }),
    (text) => base64({ ...extra, ...greedy, tok: text }),
  );
  const seen = [];
  const ask = gateWith({ authorize: (claims) => seen.push(claims) > 0 });
  const strict = gateWith({ requireLock: true });
  let accepted = 0;

  fc.assert(
    fc.property(
      fc.constantFrom(...originals),
      fc.array(inside, { minLength: 1, maxLength: 3 }),
      fc.array(outside, { maxLength: 1 }),
      ({ text, isLocked, claims }, first, then) => {
        const forged = [...first, ...then].reduce((token, change) => change(token), text);
        for (const confirmation of [byViewer, byStranger, undefined]) {
          const { token } = ask(forged, confirmation);
          if (!token) continue;
          accepted++;
          expect(confirmation).toBe(isLocked ? byViewer : undefined);
          expect([token.claims, token.embedded?.claims ?? claims, seen.pop()]).toEqual([claims, claims, claims]);
          expect([token.signer, Date.parse(token.expiresAt)]).toEqual([issuer, grant.exp]);
          expect(JSON.stringify(token)).not.toContain(FILM_B);
        }
        if (!isLocked) expect(strict(forged, byStranger).token).toBeNull();
      },
    ),
    { numRuns: 250, seed: 9 },
  );
  expect(accepted).toBeGreaterThan(40);
});

describe('limits', () => {
  const good = accessToken({ iat: NOW, cnf });
  const signature = bodyOf(good).subarray(0, 65);
  const bomb = deflateRawSync(`{"a":"${'a'.repeat(900_000)}"}`);
  const times = { iat: NOW, exp: NOW + 60_000 };
  const padded = eat('accsjc', JSON.stringify({ ...times, ctx: { a: 'a'.repeat(2000) } }), stranger);

  test.each([
    ['a stranger’s bomb', spell('acssjc', signature, bomb), byViewer, 'token-untrusted'],
    ['a bomb under a personal signature', spell('acspjc', signature, bomb), byViewer, 'token-too-large'],
    ['many DEFLATE blocks', spell('acspjc', signature, emptyBlocks(100)), byViewer, 'token-invalid'],
    ['a large wrapper', wrapped(good, { spc: SPACE, a: 'a'.repeat(2000) }), byViewer, 'token-too-large'],
    ['four wrappers', [1, 2, 3, 4].reduce((token) => wrapped(token, greedy), good), byViewer, 'token-too-large'],
    ['a long token', `acssjc${'2'.repeat(8200)}`, byViewer, 'token-too-large'],
    ['a large confirmation', accessToken({ iat: NOW, cnf: greedy.cnf }), padded, 'confirmation-invalid'],
    ['a wrapped confirmation', good, base64({ qid: FILM_A, tok: byViewer }), 'confirmation-invalid'],
    [
      '15 KB of the issuer’s own claims',
      accessToken({ iat: NOW, cnf, ctx: { a: 'a'.repeat(15_000) } }),
      byViewer,
      null,
    ],
  ])('%s', (_, token, confirmation, code) => {
    expect(gateWith()(token, confirmation).code).toBe(code);
  });

  test('the blocks above are sound DEFLATE, so it is their number that is refused', () => {
    expect(inflateRawSync(emptyBlocks(100))).toHaveLength(0);
    const answerTo = (blocks: number) => readIssued(spell('acspjc', signature, emptyBlocks(blocks)), [issuer], recover);
    expect(answerTo(100)).toMatchObject({ message: expect.stringContaining('does not inflate') });
    expect(answerTo(8)).toMatchObject({ message: expect.stringContaining('is padded') });
  });

  test('a changed token is told from a stranger’s, also inside a wrapper', () => {
    const changed = spell(good.slice(0, 6), signature, bodyOf(accessToken({ iat: NOW, sub: 'other' })).subarray(65));
    for (const token of [changed, wrapped(changed, greedy)]) expect(gateWith()(token).code).toBe('token-invalid');
  });

  test('a copied token or a wrapper may be compressed in any way, but not padded', () => {
    const body = bodyOf(signEat({ type: 'client-signed', claims: grant, signature: 'p' }, issuerKey));
    const [data, own] = [inflateRawSync(body.subarray(65)), JSON.stringify({ spc: SPACE })];
    const copy = (...parts: Uint8Array[]) => spell('acspjc', body.subarray(0, 65), ...parts);
    const codeOf = (token: string) => gateWith()(token).code;
    for (const how of [{ level: 0 }, { strategy: constants.Z_HUFFMAN_ONLY }, { strategy: constants.Z_FIXED }]) {
      expect(codeOf(inClientToken(copy(deflateRawSync(data, how)), deflateRawSync(own, how), 'jc'))).toBeNull();
    }
    const [packed, padding] = [deflateRawSync(data), Buffer.alloc(500, 1)];
    expect(codeOf(copy(packed, padding))).toBe('token-invalid');
    expect(codeOf(inClientToken(copy(packed), bytes(deflateRawSync(own), padding), 'jc'))).toBe('token-invalid');
  });

  test('a stranger’s token costs one signature check, however it is wrapped', () => {
    const counted = vi.fn(recover);
    const token = wrapped(wrapped(accessToken({}, strangerKey), greedy, true), greedy, true);
    expect(readIssued(token, [issuer], counted)).toMatchObject({ reason: 'untrusted' });
    expect(counted).toHaveBeenCalledTimes(1);
  });
});

describe('the cache', () => {
  const checked = (text: string) => ({ ...readIssued(text, [issuer], recover), text, confirmations: [] });
  function keptOf(texts: string[], maxCount: number, maxBytes: number) {
    const cache = createTokenCache(maxCount, maxBytes);
    for (const text of texts) cache.keep(checked(text), []);
    return texts.map((text) => cache.get(text) !== undefined);
  }
  const three = (claims = {}) => [1, 2, 3].map(() => accessToken(claims));

  test('forgets the oldest token at its count, and at its size', () => {
    expect(keptOf(three(), 2, 1e6)).toEqual([false, true, true]);
    expect(keptOf(three({ ctx: { a: 'a'.repeat(10_000) } }), 99, 50_000)).toEqual([false, true, true]);
    expect([...keptOf(three(), 0, 1e6), ...keptOf(three(), 99, 0)]).not.toContain(true);
  });

  test('gives every spelling of one token a single place', () => {
    const [other, good] = three();
    const spellings = [good, respelled(good, true, 0), respelled(good, false, 27), wrapped(good, greedy)];
    expect(keptOf([other, ...spellings], 2, 1e6)).toEqual([true, false, false, false, true]);
  });

  test('keeps only the latest confirmations of a token', () => {
    const cache = createTokenCache(9, 1e6);
    const text = accessToken({ cnf });
    const confirmations = [1, 2, 3, 4, 5].map((age) => signConfirmation(viewerKey, NOW - age, 60_000));
    for (const one of confirmations) cache.keep(cache.get(text) ?? checked(text), [readConfirmation(one, recover)]);
    expect(cache.get(text).confirmations.map(({ raw }) => raw)).toEqual(confirmations.slice(2));
  });

  test('cannot be changed through the claims that authorize and the handler get', () => {
    const token = accessToken({ iat: NOW, ctx: { plan: 'basic' } });
    const ask = gateWith({ authorize: ({ ctx }) => !Reflect.set(ctx, 'plan', 'gold') });
    for (const _ of [1, 2, 3]) {
      const { claims } = ask(token).token;
      expect(claims.ctx.plan).toBe('basic');
      claims.ctx.plan = 'gold';
    }
  });
});
