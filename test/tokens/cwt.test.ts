import { createHash, createHmac, createPublicKey, verify as verifyInNode } from 'node:crypto';
import { CAT } from '@eyevinn/cat';
import { decode as decodeCbor, encode, Tagged } from 'cborg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { listenOnLoopback } from '../../src/demo/http.ts';
import { inspect as inspectText, redact, sign } from '../../src/index.ts';
import { decode } from '../../src/tokens/formats.ts';
import { generateSigningKey, readSigningKey, trustOf } from '../../src/tokens/keys.ts';
import { draftOf, sign as signDraft } from '../../src/tokens/sign.ts';
import { codes, inspect, NOW } from './samples.ts';

const SECRET = '403697de87af64611c1d32a05dab0fe1fcb715a86ab435f1ec99192d79569388';
const trust = { jwtKeys: [SECRET] };
const base64url = (hex: string) => Buffer.from(hex, 'hex').toString('base64url');
const map = (...entries) => new Map(entries);

/** A Mac0 under `SECRET`, for what no library would write. */
function byHand(claims, { header = map([1, 5]), unprotected = map(), lead = 'd83dd1' } = {}) {
  const [head, payload] = [encode(header), claims instanceof Map ? encode(claims) : Buffer.from(claims, 'hex')];
  const mac = createHmac('sha256', Buffer.from(SECRET, 'hex')).update(
    encode(['MAC0', head, new Uint8Array(), payload]),
  );
  return Buffer.concat([Buffer.from(lead, 'hex'), encode([head, unprotected, payload, mac.digest()])]).toString(
    'base64url',
  );
}

const changed = (part: RegExp | string, by: string) =>
  Buffer.from(byHand(map([2, 'a'])), 'base64url')
    .toString('hex')
    .replace(part, by);

describe('the examples of RFC 8392', () => {
  const CLAIMS =
    'a70175636f61703a2f2f61732e6578616d706c652e636f6d02656572696b77037818636f61703a2f2f6c696768742e6578616d706c652e636f6d041a5612aeb0051a5610d9f0061a5610d9f007420b71';
  const SIGNED = `d28443a10126a104524173796d6d657472696345434453413235365850${CLAIMS}58405427c1ff28d23fbad1f29c4c7c6a555e601d6fa29f9179bc3d7438bacaca5acd08c8d4d4f96131680c429a01f85951ecee743a52b9b63632c57209120e1c9e30`;
  const MACED = `d83dd18443a10104a1044c53796d6d65747269633235365850${CLAIMS}48093101ef6d789200`;
  const FLOAT = 'd18443a10104a1044c53796d6d65747269633235364ba106fb41d584367c20000048b8816f34c0542892';
  const publicKey = JSON.stringify({
    kty: 'EC',
    crv: 'P-256',
    x: base64url('143329cce7868e416927599cf65a34f3ce2ffda55a7eca69ed8919a394d42f0f'),
    y: base64url('60f7f1a780d8a783bfb7a2dd6b2796e8128dbbcef9d3d168db9529971a36e7b9'),
  });
  const options = { at: new Date(1444000000_000), trust: { jwtKeys: [SECRET, publicKey] } };

  test.each([
    ['A.3', SIGNED, { alg: 'ES256', kid: 'AsymmetricECDSA256' }],
    ['A.4', MACED, { alg: 'HS256/64', kid: 'Symmetric256' }],
  ])('%s verifies as hex and as base64', async (_, hex, header) => {
    for (const raw of [
      hex,
      `0x${hex}`,
      hex.toUpperCase(),
      base64url(hex),
      Buffer.from(hex, 'hex').toString('base64'),
    ]) {
      const { tokens } = await inspectText(`The token is ${raw}.`, options);
      expect(tokens).toMatchObject([{ format: 'cwt', type: null, raw, header, verdict: 'valid' }]);
      expect(tokens[0].claims).toEqual({
        iss: 'coap://as.example.com',
        sub: 'erikw',
        aud: 'coap://light.example.com',
        exp: 1444064944,
        nbf: 1443944944,
        iat: 1443944944,
        cti: '0b71',
      });
    }
    expect((await inspect(hex.replace('6572696b77', '6572696b78'), 1444000000_000, options.trust)).signature).toBe(
      'invalid',
    );
    expect((await inspect(hex, 1444064944_000, options.trust)).verdict).toBe('expired');
    expect(codes(await inspect(hex, 1444000000_000, {}))).toEqual(['no-key']);
  });

  test('A.7 has a time with a fraction', async () => {
    expect(await inspect(FLOAT, NOW, trust)).toMatchObject({ verdict: 'valid', issuedAt: '2015-10-04T07:49:04.500Z' });
  });
});

describe('with @eyevinn/cat', () => {
  const peer = (expectCwtTag = true) => new CAT({ keys: { one: Buffer.from(SECRET, 'hex') }, expectCwtTag });
  const mac = { type: 'mac', alg: 'HS256', kid: 'one' };
  const claims = () => ({
    iss: 'issuer.example',
    cti: '0b71',
    catu: { host: { 'suffix-match': '.example' }, path: { 'regex-match': ['^/films/[a-z]+/'] } },
    catm: ['GET'],
    catnip: ['192.0.2.7', '198.51.100.0/24', '2001:db8::1', '2001:db8:1200::/40', 64500],
    cath: { 'User-Agent': { 'contains-match': 'Player' } },
  });

  test('we read and verify what it mints, and name what is not checked', async () => {
    const report = await inspect(await peer().generateFromJson(claims(), mac), NOW, trust);
    expect(report).toMatchObject({ type: 'cat', verdict: 'valid', scheme: 'COSE Mac0, HS256', header: { kid: 'one' } });
    expect(report.claims).toEqual({ ...claims(), catv: 1 });
    expect(report.findings.find(({ code }) => code === 'claims-unchecked').message).toMatch(
      /^Not checked: catnip, cath\./,
    );
  });

  test('its form without the CWT tag verifies, with a warning', async () => {
    const report = await inspect(await peer(false).generateFromJson({ sub: 'user-1' }, mac), NOW, trust);
    expect(report).toMatchObject({ verdict: 'valid', claims: { sub: 'user-1' } });
    expect(codes(report)).toContain('hex-payload');
  });

  test('it accepts what we sign, within the scope only', async () => {
    // It cannot read a prefix in the short form that RFC 9164 demands.
    const given = { ...claims(), catnip: ['198.51.100.9', '2001:db8::1'] };
    const token = await sign('cwt', { key: SECRET, claims: given, form: { type: 'cat', kid: 'one' } });
    const validate = (path: string, ip = '198.51.100.9') =>
      peer().validate(token, 'mac', { issuer: 'issuer.example', url: new URL(path, 'https://cdn.example'), ip });
    const { error, cat } = await validate('/films/a/1.ts');
    expect(error).toBeUndefined();
    expect(cat.claims).toMatchObject({ cti: '0b71', catu: claims().catu, cath: claims().cath });
    expect((await validate('/music/a/1.ts')).error).toBeDefined();
    expect((await validate('/films/a/1.ts', '198.51.101.9')).error).toBeDefined();
  });
});

test.each([
  ['ES256', 'P-256', 'sha256'],
  ['ES384', 'P-384', 'sha384'],
  ['ES512', 'P-521', 'sha512'],
  ['EdDSA', 'Ed25519', null],
  ['PS256', 'RSA', 'sha256'],
  ['RS384', 'RSA', 'sha384'],
])('Node verifies our %s, and its public key is no secret', async (alg, kind, hash) => {
  const key = await generateSigningKey(kind);
  const token = await sign('cwt', { key, claims: { sub: 'a' }, form: { alg } });
  const [head, , payload, signature] = decodeCbor(Buffer.from(token, 'base64url').subarray(3), { useMaps: true });
  const publicKey = createPublicKey({ key: JSON.parse(key), format: 'jwk' });
  const form = { key: publicKey, dsaEncoding: 'ieee-p1363', ...(alg === 'PS256' && { padding: 6, saltLength: 32 }) };
  expect(verifyInNode(hash, encode(['Signature1', head, new Uint8Array(), payload]), form, signature)).toBe(true);

  const published = trustOf(readSigningKey(key));
  expect((await inspect(token, Date.now(), published)).verdict).toBe('valid');
  expect((await inspect(byHand(map([2, 'a'])), NOW, published)).signature).toBe('unverified');
});

describe('against the request', () => {
  async function findingsFor(claims, line: string) {
    const token = await sign('cwt', { key: SECRET, claims, form: { type: 'cat' } });
    const header = line.includes('TOKEN') ? '' : `CTA-Common-Access-Token: ${token}\r\n`;
    const [method, url] = line.replace('TOKEN', token).split(' ');
    const { requests } = await inspectText(`${method} ${url} HTTP/1.1\r\nHost: cdn.example\r\n${header}\r\n`, {
      trust,
    });
    return requests[0].findings;
  }
  const at = (path: string) => `GET https://cdn.example${path}`;
  const sha256 = `h'${createHash('sha256').update('/a.ts').digest('hex')}'`;

  test.each([
    ['scheme', 'exact-match', 'https', at('/'), 'GET wss://cdn.example/'],
    ['host', 'suffix-match', '.example', at('/'), 'GET https://cdn.example.test/'],
    ['port', 'exact-match', '443', at('/'), 'GET https://cdn.example:8443/'],
    ['path', 'prefix-match', '/films/', at('/films/1.ts'), at('/films/../music/1.ts')],
    ['path', 'prefix-match', '/films/', at('/TOKEN/films/1.ts'), at('/TOKEN/music/1.ts')],
    ['path', 'regex-match', ['^/FILMS/\\d+\\.ts$', 'i'], at('/films/12.ts'), at('/films/a.ts')],
    ['path', 'regex-match', ['^/(a+)+$'], at('/aaa'), at(`/${'a'.repeat(200)}b`)],
    ['path', 'sha256-match', sha256, at('/a.ts'), at('/b.ts')],
    ['path', 'regex-match', ['^/[\\da-f]{8}(/\\w+){1,3}$'], at('/0b710b71/a'), at('/0b71/a')],
    ['filename', 'exact-match', 'a.ts', at('/a.ts;cat=TOKEN'), at('/b.ts;cat=TOKEN')],
    ['extension', 'exact-match', '.m3u8', at('/films/TOKEN.m3u8'), at('/films/TOKEN.mpd')],
    ['query', 'exact-match', 'q=hd', at('/?cat=TOKEN&q=hd'), at('/?cat=TOKEN&q=sd')],
    ['parent-path', 'exact-match', '/films', at('/films/1.ts'), at('/films/a/1.ts')],
    ['filename', 'contains-match', 'seg', at('/a/seg1.ts'), at('/seg/1.ts')],
    ['stem', 'exact-match', 'index', at('/index.m3u8'), at('/main.m3u8')],
    ['extension', 'exact-match', '.ts', at('/a.1.ts'), at('/a.mp4')],
  ])('catu: %s, %s', async (part, match, wanted, inside, outside) => {
    const claims = { catu: { [part]: { [match]: wanted } } };
    expect(await findingsFor(claims, inside)).toEqual([]);
    expect(await findingsFor(claims, outside)).toMatchObject([{ code: 'out-of-scope', severity: 'error' }]);
  });

  test('every rule for a part must hold, and the finding gives both sides', async () => {
    const claims = { catu: { path: { 'prefix-match': '/films/', 'suffix-match': '.ts' } } };
    const [{ message }] = await findingsFor(claims, at('/films/a.mp4'));
    expect(message).toContain('needs the path to end with ".ts", but it is "/films/a.mp4"');
  });

  test.each([
    [{ path: { 'regex-match': ['(?=a)'] } }],
    [{ path: { 'regex-match': ['a'.repeat(600)] } }],
    ...['a{999}b{999}', '(a|bc){0,999}', '(a|bc)\\Q\\E{999}', '(?i)[B-\\x{1e942}]', '(?i)[B-\u{1e942}]', '\\pL'].map(
      (costly) => [{ path: { 'regex-match': [costly] } }],
    ),
    [{ path: { 9: 'x' } }],
    [{ 12: { 'exact-match': 'x' } }],
    ['/films/'],
  ])('a rule that cannot be checked is neither passed nor failed: %j', async (catu) => {
    expect(await findingsFor({ catu }, at('/a'))).toMatchObject([{ code: 'scope-unchecked' }]);
  });

  test('catm', async () => {
    expect(await findingsFor({ catm: ['GET', 'HEAD'] }, at('/'))).toEqual([]);
    expect(await findingsFor({ catm: ['GET'] }, 'PUT https://cdn.example/')).toMatchObject([{ code: 'wrong-method' }]);
  });
});

test.each([
  ['a time as text', byHand(map([4, '1'])), 'invalid', 'bad-claim'],
  ['a label twice', byHand('a2041a0000000104 1aff000000'.replace(' ', '')), 'unverified', 'repeated-field'],
  [
    'an unknown critical header',
    byHand(map([2, 'a']), { header: map([1, 5], [2, [99]], [99, 1]) }),
    'unverified',
    'critical-header',
  ],
  ...[[], 1, null, [4], [[1]]].map((crit) => [
    `crit as ${JSON.stringify(crit)}`,
    byHand(map([2, 'a']), { header: map([1, 5], [2, crit]), unprotected: map([4, Uint8Array.of(1)]) }),
    'invalid',
    'bad-header',
  ]),
  [
    'a known crit',
    byHand(map([2, 'a'], [310, 1], [9, 'a']), { header: map([1, 5], [2, [1]]) }),
    'valid',
    'claims-unchecked',
  ],
  [
    'an unsigned alg',
    byHand(map([2, 'a']), { header: map(), unprotected: map([1, 5]) }),
    'unverified',
    'unsigned-header',
  ],
  ['an unsigned typ', byHand(map([2, 'a']), { unprotected: map([16, 'at+cwt']) }), 'valid', 'unsigned-header'],
  ['an expiry under a text key', byHand(map([2, 'a'], ['exp', 1])), 'valid', 'bad-claim'],
  ['an expiry under tag 1', byHand(map([4, new Tagged(1, 1)])), 'invalid', 'bad-claim'],
  ['an expiry that is NaN', byHand('a104f97e00'), 'invalid', 'bad-claim'],
  ['an expiry in a map of indefinite length', byHand('bf0401ff'), 'expired', 'expired'],
  ['a tag on the MAC', changed(/5820(?=.{64}$)/, 'd8405820'), 'valid', 'tagged-bytes'],
  ['a MAC cut to 64 bits', changed(/5820(.{16}).{48}$/, '48$1'), 'invalid', 'bad-signature'],
  ['an empty MAC', changed(/5820.{64}$/, '40'), 'invalid', 'bad-signature'],
  ['alg in both headers', byHand(map([2, 'a']), { unprotected: map([1, 5]) }), 'invalid', 'bad-header'],
  ['a MAC under the tag of a signature', byHand(map([2, 'a']), { lead: 'd83dd2' }), 'invalid', 'bad-header'],
  ['an unknown algorithm', byHand(map([2, 'a']), { header: map([1, 14]) }), 'unverified', 'unknown-alg'],
  ['bytes after the claims', byHand('a102616100'), 'invalid', 'damaged'],
  ['claims nested too deep', byHand(`a102${'81'.repeat(20_000)}00`), 'invalid', 'too-large'],
  ['too many characters', byHand(map([2, 'a'.repeat(70_000)])), 'invalid', 'too-large'],
])('%s', async (_, token, verdict, code) => {
  const report = await inspect(token, NOW, trust);
  expect([report.verdict, codes(report)]).toEqual([verdict, expect.arrayContaining([code])]);
});

test('a text key is no label, and every value is written back as it was', async () => {
  const claims = map(
    [2, 'a'],
    [-70_000, new Tagged(32, 'https://a.example')],
    ['4', Uint8Array.of(1)],
    ['exp', 2n ** 60n],
  );
  const token = decode(byHand(claims));
  expect(token.exact).toEqual({
    sub: 'a',
    '-70000': { tag: 32, value: 'https://a.example' },
    '"4"': "h'01'",
    '"exp"': 2n ** 60n,
  });
  expect(await signDraft(draftOf(token), readSigningKey(SECRET))).toBe(token.raw);
});

test('a key set that the user names verifies a Sign1', async () => {
  const key = await generateSigningKey('P-256');
  const server = await listenOnLoopback(0, (_, response) => response.end(trustOf(readSigningKey(key)).jwtKeys[0]));
  onTestFinished(server.close);
  const token = await sign('cwt', { key, claims: { sub: 'a' }, form: { type: 'cat' } });
  const jwksUrls = [`http://127.0.0.1:${server.port}/keys`];
  expect((await inspect(token, Date.now(), { jwksUrls })).verdict).toBe('valid');
});

test('another audience is an error where one is demanded', async () => {
  expect(codes(await inspect(byHand(map([3, 'a'])), NOW, { ...trust, audiences: ['b'] }))).toContain('wrong-audience');
});

test('a damaged token says where it broke, and shows what is left', async () => {
  const token = byHand(map([1, 'issuer.example'], [2, 'user-1'], [3, 'a long audience']));
  expect(decode(token.slice(0, 52))).toMatchObject({
    claims: { iss: 'issuer.example', sub: 'user-1' },
    damage: { kind: 'cut-short', message: expect.stringContaining('its payload is incomplete') },
  });
  expect(decode(`${token}AAAA`).damage).toMatchObject({ kind: 'wrong-character', position: token.length });
  const starred = `${token.slice(0, 70)}*${token.slice(71)}`;
  expect((await inspectText(`cat=${starred}`)).tokens[0].findings[0].message).toContain('"*" at position 71');
  for (let length = 16; length < token.length; length++) expect(decode(token.slice(0, length)).damage).not.toBeNull();
});

test('COSE that wraps something else is no token', async () => {
  const wrap = (payload) => Buffer.from(encode([encode(map([1, -8])), map(), payload, new Uint8Array(64).fill(1)]));
  for (const payload of [Buffer.from('Sign in to the shop'), encode({ digest: 'SHA384' })]) {
    const text = ['hex', 'base64url'].map((encoding) => wrap(payload).toString(encoding)).join(' ');
    expect((await inspectText(`${text} 0YRandomWordsThatGoOn d83dd184-5e55-4e58-9b20-7c5d8e9f0a1b`)).tokens).toEqual(
      [],
    );
  }
});

test('redact blanks the MAC and a key in cnf, and keeps the claims', async () => {
  const cnf = map([1, map([1, 4], [-1, Buffer.from('a secret for one holder')])]);
  const token = byHand(map([2, 'user-1'], [8, cnf], [312, map([3, map([1, '/films/'])])]));
  const { text } = await redact(`GET /films/1.ts?cat=${token} HTTP/1.1\r\nHost: cdn.example\r\n\r\n`);
  const [report] = (await inspectText(text, { trust })).tokens;
  expect(codes(report)).toContain('redacted');
  expect(report.claims).toEqual({
    sub: 'user-1',
    cnf: { COSE_Key: { kty: 4, k: 'REDACTED' } },
    catu: { path: { 'prefix-match': '/films/' } },
  });
});

test('redact blanks a token that a claim holds as bytes, and keeps other bytes', async () => {
  const jwt = await sign('jwt', { key: SECRET, claims: { sub: 'a' } });
  const token = byHand(map([2, 'a'], [-1, [Buffer.from(jwt)]], [-2, Buffer.from('plain words')]));
  const { exact } = decode((await redact(token)).text);
  expect(decode(Buffer.from(exact['-1'][0].slice(2, -1), 'hex').toString())).toMatchObject({ redacted: true });
  expect(exact['-2']).toBe(decode(token).exact['-2']);
});

test('redact keeps no MAC that a wrong length has moved into a header', async () => {
  const moved = changed('a10105a0', 'a10105a1');
  expect((await redact(`It fails for ${moved}`)).text).not.toContain(moved.slice(-64));
});

test('a token with no tags is found with a key id of any usual length in its protected header', async () => {
  for (let length = 1; length <= 48; length++) {
    const raw = byHand(map([2, 'a']), { header: map([1, 5], [4, Buffer.from('k'.repeat(length))]), lead: '' });
    const text = `${raw} ${Buffer.from(raw, 'base64url').toString('hex')}`;
    expect((await inspectText(text, { trust })).tokens).toMatchObject([{ verdict: 'valid' }, { verdict: 'valid' }]);
  }
});

test('a network prefix is written as in RFC 9164, section 3', async () => {
  const claims = { catnip: ['192.0.2.0/24', '2001:db8:1234::/48'] };
  const token = await sign('cwt', { key: SECRET, claims, form: { encoding: 'hex' } });
  expect(token).toContain('d83482181843c00002d8368218304620010db81234');
});
