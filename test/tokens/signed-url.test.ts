import { createPublicKey } from 'node:crypto';
import { Storage } from '@google-cloud/storage';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { inspect, redact, sign } from '../../src/index.ts';
import { matchesAny } from '../../src/tokens/signed-url/grant.ts';
import { call, diagnose } from '../diagnosis/exchanges.ts';
import { SAMPLES } from './samples.ts';
import {
  akamai,
  azureUrl,
  CDN_TRUST,
  cloudFrontCookies,
  cloudFrontUrl,
  dateAt,
  ECDSA,
  END,
  PLAYLIST,
  policyFor,
  RSA,
  rsaPair,
  START,
  s3Url,
} from './signed-urls.ts';

const googleUrl = async (options = {}) => {
  const credentials = { client_email: 'signer@project.example', private_key: RSA.privateKey };
  const file = new Storage({ projectId: 'project', credentials }).bucket('films').file('a.mp4');
  const times = { accessibleAt: dateAt(START), expires: dateAt(END) };
  return (await file.getSignedUrl({ version: 'v4', action: 'read', ...times, ...options }))[0];
};

const tokensIn = async (text: string, trust = {}, at = START + 5) =>
  (await inspect(text, { at: dateAt(at), trust })).tokens;
async function only(text: string, trust = CDN_TRUST, at = START + 5) {
  const tokens = await tokensIn(text, trust, at);
  expect(tokens).toHaveLength(1);
  return tokens[0];
}
const codesOf = ({ findings }) => findings.map(({ code }) => code);
const harOf = (...calls) =>
  JSON.stringify({ log: { entries: calls.map((one) => call({ status: 403, at: (START + 5) * 1000, ...one })) } });
const lastOf = async (...calls) => (await inspect(harOf(...calls), { trust: CDN_TRUST })).requests.at(-1);

const FOLDER = 'https://cdn.example/films/a/*';
const ACL_TOKEN = akamai().generateACLToken('/films/a/*');
const URLS = {
  canned: cloudFrontUrl(),
  custom: cloudFrontUrl({ policy: policyFor(FOLDER, { DateGreaterThan: { 'AWS:EpochTime': START } }) }),
  acl: `${PLAYLIST}?hdnts=${ACL_TOKEN}`,
  path: `${PLAYLIST}?t=${akamai().generateURLToken('/films/a/index.m3u8')}`,
  s3: await s3Url({ sessionToken: 'FwoGZXIvYXdzEBYaDH+3k/Qm9x2Lw7Zp1CKGAQ==' }),
  google: await googleUrl(),
  azure: azureUrl(),
};
const SIGNATURE = /(?<=(?:Signature|hmac|sig)=)[^&]+/;
const wrapped = (text: string, width: number, gap = '\n') => text.match(new RegExp(`.{1,${width}}`, 'g')).join(gap);
const forShell = (url: string) => url.replace(/[?&=*]/g, '\\$&');

describe('with no key', () => {
  test.each([
    ['canned', 'cloudfront', { scope: PLAYLIST, keyId: 'K2JCJMDEHXQW5F' }],
    ['custom', 'cloudfront', { start: START, scope: FOLDER, keyId: 'K2JCJMDEHXQW5F' }],
    ['acl', 'akamai', { start: START, scope: '/films/a/*' }],
    ['path', 'akamai', { start: START, scope: '/films/a/index.m3u8' }],
    [
      's3',
      'aws-sigv4',
      { start: START, scope: 'https://films.s3.example/a.mp4', keyId: 'EXAMPLEKEYID', region: 'eu-west-1' },
    ],
    [
      'google',
      'google-v4',
      { start: START, scope: 'https://storage.googleapis.com/films/a.mp4', keyId: 'signer@project.example' },
    ],
    ['azure', 'azure-sas', { start: START, scope: 'https://account.blob.example/films/a.mp4', permissions: 'r' }],
  ])('%s shows its times, scope and key', async (kind, type, claims) => {
    const expiresAt = dateAt(END).toISOString();
    expect(await only(URLS[kind], {})).toMatchObject({
      format: 'signed-url',
      type,
      claims,
      expiresAt,
      verdict: 'unverified',
    });
    expect((await only(URLS[kind], {}, END + 1)).verdict).toBe('expired');
    if (claims.start) expect((await only(URLS[kind], {}, START - 3600)).verdict).toBe('not-yet-valid');
  });

  test.each(Object.entries(URLS))('%s is found as written, wherever it stands', async (_, url) => {
    for (const text of [
      `See ${url}.`,
      `[film](${url}), and so on`,
      `urls = ['${url}','other']`,
      `<video src="${url.replaceAll('&', '&amp;')}">`,
      JSON.stringify({ url }).replaceAll('&', '\\u0026').replaceAll('=', '\\u003d').replaceAll('/', '\\/'),
      JSON.stringify(JSON.stringify({ url, next: 1 })),
      `https://player.example/?src=${encodeURIComponent(url)}&autoplay=1`,
      `https://player.example/?src=${url}`,
      `https://images.example/fit/${encodeURIComponent(url)}`,
      `ffplay ${forShell(url)}`,
      `src = '${url.replaceAll('&', '\\x26').replaceAll('=', '\\x3d')}';`,
      `<p data-film="[&quot;${url.replaceAll('&', '&amp;').replaceAll('=', '&#x3D;')}&quot;]">`,
      `[${url}](${url})`,
      `**${url}**`,
      `1,${url},${url},403,cache=miss`,
      wrapped(url, 76),
      wrapped(url, 40, '\r\n> '),
    ]) {
      expect((await only(text)).raw, text).toBe(url);
    }
  });

  test("Azure's is found in a setting and in a connection string", async () => {
    const [, query] = URLS.azure.split('?');
    for (const text of [`SAS=${query}`, `BlobEndpoint=https://account.blob.example/;SharedAccessSignature=${query};`])
      expect((await only(text)).raw).toBe(query);
  });

  test('a token in a parameter of a signed URL is found as well', async () => {
    const { token } = SAMPLES.find(({ format }) => format === 'jwt');
    const tokens = await tokensIn(harOf({ url: cloudFrontUrl({ url: `${PLAYLIST}?user=${token}` }) }), CDN_TRUST);
    expect(tokens.map(({ format }) => format).sort()).toEqual(['jwt', 'signed-url']);
    expect(tokens.find(({ format }) => format === 'signed-url').verdict).toBe('valid');
  });

  test('none can be written', () => expect(sign('signed-url')).rejects.toMatchObject({ code: 'unsupported' }));
});

describe('with a key', () => {
  const path = '/films/a/index.m3u8';
  test.each([
    ['a canned policy', { url: URLS.canned }],
    ['an awkward address', { url: cloudFrontUrl({ url: "https://cdn.example/l'été (1)/a b.mp4?x=a%26b&y=1+2" }) }],
    ['a custom policy', { url: URLS.custom }],
    ['a policy with no resource', { url: cloudFrontUrl({ policy: policyFor(undefined) }) }],
    [
      'a policy with a query',
      { url: cloudFrontUrl({ url: `${PLAYLIST}?a=1`, policy: policyFor(`${PLAYLIST}\\?a=?`) }) },
    ],
    ['SHA-256', { url: cloudFrontUrl({ algorithm: 'SHA256' }) }],
    ['ECDSA', { url: cloudFrontUrl({ privateKey: ECDSA.privateKey }) }],
    ['canned cookies', { url: PLAYLIST, headers: { Cookie: ['a=1', ...cloudFrontCookies()].join('; ') } }],
    [
      'custom cookies',
      { url: PLAYLIST, headers: { Cookie: cloudFrontCookies({ policy: policyFor(FOLDER) }).join('; ') } },
    ],
    ['an acl', { url: URLS.acl }],
    ['several acls', { url: `${PLAYLIST}?hdnts=${akamai().generateACLToken(['/~ann/*', '/films/?/*'])}` }],
    [
      'SHA-1',
      { url: `${PLAYLIST}?t=${akamai({ algorithm: 'sha1', sessionId: 'a~b', payload: 'c' }).generateACLToken('/*')}` },
    ],
    ['MD5', { url: `${PLAYLIST}?t=${akamai({ algorithm: 'md5', startTime: undefined }).generateACLToken('/*')}` }],
    ['an escaped token', { url: `${PLAYLIST}?${new URLSearchParams({ hdnts: ACL_TOKEN })}` }],
    [
      'a token in the path',
      { url: `https://cdn.example/films/hdntl=${akamai().generateACLToken('%2ffilms%2fa%2f*')}/a/1.ts` },
    ],
    ['a token with slashes in the path', { url: `https://cdn.example/hdntl=${ACL_TOKEN}/films/a/1.ts` }],
    ['a query after a last wildcard', { url: `${URLS.custom}&w=1` }],
    ['a token for a path', { url: URLS.path }],
    [
      'a path and its query',
      { url: `${PLAYLIST}?a=1&t=${akamai({ escapeEarly: true }).generateURLToken(`${path}?a=1`)}` },
    ],
    [
      'a cookie for a path',
      { url: PLAYLIST, headers: { Cookie: `a=1; __token__=${akamai().generateURLToken(path)}; b=2` } },
    ],
    ['a header', { url: PLAYLIST, headers: { 'X-Edge': ACL_TOKEN } }],
  ])('%s is valid', async (_, request) => {
    const { tokens, requests } = await inspect(harOf(request), { trust: CDN_TRUST });
    expect(tokens.map(({ verdict }) => verdict)).toEqual(['valid']);
    expect(requests[0].findings).toEqual([]);
  });

  test.each([
    ['a later expiry', URLS.canned.replace(`${END}`, `${END + 1}`), 'bad-signature'],
    ['another file', URLS.canned.replace('index', 'other'), 'bad-signature'],
    ['an added parameter', `${URLS.canned}&w=1`, 'bad-signature'],
    ['a wider acl', URLS.acl.replace('/a/*', '/*'), 'bad-signature'],
    ['another path', URLS.path.replace('index', 'other'), 'bad-signature'],
    ['a field after the HMAC', `${URLS.acl}~exp=${END + 1}`, 'damaged'],
    ['a pasted URL outside its scope', URLS.custom.replace('/a/', '/b/'), 'out-of-scope'],
    ['a way out of the scope', URLS.acl.replace('/a/index', '/a/../b/index'), 'out-of-scope'],
    [
      'a host that only the path names',
      cloudFrontUrl({ url: 'https://evil.test/.example/a', policy: policyFor('https://*.example/*') }),
      'out-of-scope',
    ],
    ['a segment that only looks like the token', URLS.acl.replace('/a/', '/b~hmac=0/a/'), 'out-of-scope'],
    [
      'a file that only the query names',
      cloudFrontUrl({ url: 'https://cdn.example/a.mp4?b=.jpg', policy: policyFor('https://cdn.example/*.jpg') }),
      'out-of-scope',
    ],
    [
      'a host that only the path names, with no scheme',
      cloudFrontUrl({ url: 'https://evil.test/.example/a', policy: policyFor('*.example/*') }),
      'out-of-scope',
    ],
    ['a life of over 7 days', URLS.s3.replace('Expires=600', 'Expires=604801'), 'bad-claim'],
  ])('%s is invalid', async (_, url, code) => {
    const report = await only(url);
    expect([report.verdict, codesOf(report)[0]]).toEqual(['invalid', code]);
  });

  test('a wrong key refutes, and one of another kind proves nothing', async () => {
    expect((await only(URLS.canned, { jwtKeys: [rsaPair().publicKey] })).verdict).toBe('invalid');
    expect((await only(URLS.acl, { jwtKeys: ['00ff'.repeat(16)] })).verdict).toBe('invalid');
    expect((await only(URLS.acl, { jwtKeys: [RSA.publicKey] })).verdict).toBe('unverified');
  });

  test('a key that was given for JWTs refutes nothing', async () => {
    const jwk = { ...createPublicKey(rsaPair().publicKey).export({ format: 'jwk' }), kid: 'login-1' };
    const jwtKeys = [JSON.stringify({ keys: [jwk] }), 'the secret of the login service'];
    for (const url of [URLS.canned, URLS.acl]) expect((await only(url, { jwtKeys })).verdict).toBe('unverified');
  });

  test('a salt is named in the refusal', async () => {
    const url = `${PLAYLIST}?hdnts=${akamai({ salt: 'pepper' }).generateACLToken('/*')}`;
    expect((await lastOf({ url })).refusal).toContain('unless the property adds a salt');
  });

  test('a token for one path gains no other', async () => {
    const token = akamai({ sessionId: 'a' }).generateURLToken('/a~acl=/*').replace('~hmac', '~url=/a~acl=/*~hmac');
    const smuggled = await only(`${PLAYLIST}?t=${token}`);
    expect([smuggled.verdict, codesOf(smuggled)]).toEqual(['unverified', ['ambiguous-field']]);
    const [moved] = await tokensIn(harOf({ url: URLS.path.replace('example/', 'example\\other/') }), CDN_TRUST);
    expect(moved.verdict).toBe('invalid');
  });

  test('a repeated parameter, or a missing address, leaves it unverified', async () => {
    for (const url of [`${URLS.canned}&Expires=${END + 1}`, `${URLS.custom}&Policy=e30_`, `${URLS.acl}&hdnts=1`]) {
      const [report] = await tokensIn(harOf({ url }), CDN_TRUST);
      expect([report.verdict, codesOf(report)]).toEqual(['unverified', ['repeated-field']]);
    }
    expect(codesOf(await only(cloudFrontCookies().join('; ')))).toEqual(['needs-address']);
  });
});

describe('damage', () => {
  test.each(Object.entries(URLS))('%s says where it broke', async (_, url) => {
    const { index, 0: signature } = SIGNATURE.exec(url);
    const wrong = await only(`${url.slice(0, index + 9)}*${url.slice(index + 10)}`);
    expect(wrong.findings[0].message).toContain(`Wrong character "*" at position ${index + 10}`);
    const cut = await only(url.replace(signature, signature.slice(0, 21)));
    expect(cut.findings[0].message).toContain(`cut short at position ${index + 21}`);
    expect([cut.verdict, cut.claims.expires]).toEqual(['invalid', END]);
  });

  test('a cookie that was not sent is named', async () => {
    const Cookie = cloudFrontCookies().slice(1).join('; ');
    expect((await lastOf({ url: PLAYLIST, headers: { Cookie } })).refusal).toContain('no CloudFront-Key-Pair-Id');
  });

  test('the limits on size, depth and matching hold', async () => {
    expect(codesOf(await only(`${URLS.canned}&pad=${'a'.repeat(70_000)}`))).toEqual(['too-large']);
    const deep = `{"Statement":${'['.repeat(100)}${']'.repeat(100)}}`;
    expect(codesOf(await only(cloudFrontUrl({ policy: deep })))).toEqual(['too-large']);
    const slow = cloudFrontUrl({
      url: `https://cdn.example/${'a'.repeat(4000)}`,
      policy: policyFor(`*${'a'.repeat(2000)}b`),
    });
    expect(await only(slow)).toMatchObject({ verdict: 'unverified', findings: [{ code: 'scope-unchecked' }] });
  });

  test('the patterns of a scope share one limit on work', () => {
    const [pattern, path] = [`*${'a'.repeat(8)}b`, 'a'.repeat(2000)];
    expect([matchesAny([pattern], [path]), matchesAny(Array(64).fill(pattern), [path])]).toEqual([false, null]);
  });

  test('a long address is not copied into each token that goes with it', async () => {
    const tokens = Array.from({ length: 200 }, (_, id) => akamai({ sessionId: `${id}` }).generateURLToken('/a'));
    const body = `#EXTM3U\n${tokens.map((token) => `1.ts?t=${token}`).join('\n')}`;
    const har = harOf({
      url: `https://cdn.example/${'a'.repeat(9000)}/`,
      headers: { 'X-Edge': tokens.join(' ') },
      body,
    });
    const found = await tokensIn(har);
    expect(found).toHaveLength(400);
    expect(found.map(({ raw }) => raw).join('').length).toBeLessThan(har.length);
  });

  test('a pattern matches as its regular expression does', () => {
    const textOf = (letters: string) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 7 });
    const property = fc.property(textOf('ab*?'), textOf('ab*'), (pattern, text) => {
      const expression = new RegExp(`^${pattern.replaceAll('?', '.').replaceAll('*', '.*')}$`);
      return matchesAny([pattern], [text]) === expression.test(text);
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

describe('a 403', async () => {
  const upload = await s3Url({ method: 'PUT', headers: { 'content-type': 'video/mp4' } });
  const Cookie = cloudFrontCookies({ policy: policyFor(FOLDER) }).join('; ');
  const other = 'https://cdn.example/films/b/1.ts';
  test.each([
    [{ url: URLS.s3, at: (END + 240) * 1000 }, 'The signed URL in the query expired 4 min before the request.'],
    [{ url: URLS.acl, at: (START - 300) * 1000 }, 'was not yet valid when it was sent'],
    [{ url: URLS.acl.replace('/a/index', '/b/index') }, '/films/b/index.m3u8 is outside the signed scope, /films/a/*.'],
    [{ url: URLS.custom.replace('/a/', '/b/') }, `outside the signed scope, ${FOLDER}.`],
    [{ url: other, headers: { Cookie } }, `${other} is outside the signed scope`],
    [{ url: upload, method: 'PUT' }, 'covers the header content-type, which the request did not send'],
    [{ url: await googleUrl({ extensionHeaders: { 'x-goog-meta-a': '1' } }) }, 'the header x-goog-meta-a,'],
    [{ url: URLS.azure, method: 'PUT' }, 'permits only "r", and a PUT needs write'],
    [{ url: azureUrl({ protocol: 'https' }).replace('https:', 'http:') }, 'permits only HTTPS'],
    [{ url: URLS.azure.replace(/sig=./, 'sig=+') }, 'bare "+"'],
    [{ url: cloudFrontUrl({ ipAddress: '192.0.2.0/24' }) }, 'only for a client at 192.0.2.0/24'],
    [
      {
        url: URLS.s3,
        body: '<?xml version="1.0"?>\n<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>',
      },
      '"Access Denied"',
    ],
  ])('is explained: %# $1', async (request, words) => expect((await lastOf(request)).refusal).toContain(words));

  test.each([
    { url: upload, method: 'PUT', headers: { 'Content-Type': 'video/mp4' } },
    { url: upload, method: 'OPTIONS', headers: { 'Access-Control-Request-Method': 'PUT' }, status: 204 },
    { url: other, headers: { Cookie }, status: 200 },
    { url: `https://player.example/?src=${URLS.canned}`, status: 200 },
    { url: `https://images.example/fit/${encodeURIComponent(URLS.custom)}`, status: 200 },
    { url: `${azureUrl({ permissions: 'd' })}&comp=lease`, method: 'PUT' },
    { url: `https://stats.example/error?src=${encodeURIComponent(URLS.acl)}&also=${encodeURIComponent(upload)}` },
  ])('is not blamed on a sound token: %#', async (request) => {
    const { findings, tokens } = await lastOf(request);
    expect([findings, tokens.length > 0]).toEqual([[], true]);
  });

  const body =
    '#EXTM3U\n#EXT-X-KEY:METHOD=AES-128,URI="/licence"\n#EXTINF:4,\n1.ts\n#EXTINF:4,\nhttps://edge.example/2.ts\n';
  const playlist = { url: URLS.acl, status: 200, body };
  const segment = 'https://cdn.example/films/a/1.ts';
  test.each([
    segment,
    'https://edge.example/2.ts',
    'https://cdn.example/licence',
    'https://cdn.example/films/a/720p.m3u8',
  ])('at %s is traced to the signed playlist', async (url) =>
    expect((await lastOf(playlist, { url })).refusal).toMatch(
      /^The playlist index.m3u8 is signed, but this .* carries no signature/,
    ),
  );

  test('is traced to a playlist whose body was not saved', async () => {
    expect(codesOf(await lastOf({ ...playlist, body: '' }, { url: segment }))).toEqual(['unsigned-segment']);
  });

  test.each([
    [playlist, { url: segment, status: 200 }],
    [playlist, { url: 'https://cdn.example/account' }],
    [playlist, { url: 'https://elsewhere.example/1.ts' }],
    [playlist, { url: `${segment}?hdnts=${ACL_TOKEN}` }],
    [playlist, { url: `${segment}?token=opaque` }],
    [playlist, { url: segment, headers: { 'X-Playback-Token': 'opaque' } }],
    [{ ...playlist, url: PLAYLIST }, { url: segment }],
  ])('is not traced to a playlist without cause: %#', async (first, second) => {
    expect(codesOf(await lastOf(first, second))).toEqual([]);
  });

  test('is not traced to a playlist whose other segments were served unsigned', async () => {
    const last = await lastOf(playlist, { url: segment, status: 200 }, playlist, { url: segment.replace('1', '2') });
    expect(codesOf(last)).toEqual([]);
  });

  test('is not traced to a playlist that was fetched after it', async () => {
    const codesAt = async (at: number) =>
      (await diagnose(call({ ...playlist, at: 2e12 }), call({ url: segment, at }))).codes;
    expect([await codesAt(2e12 - 1), await codesAt(2e12 + 1)]).toEqual([[], ['unsigned-segment']]);
  });

  test('is traced to the redirect that lost its token, and not to a playlist', async () => {
    const moved = { url: `https://api.example/1?hdnts=${ACL_TOKEN}`, status: 302, answer: { Location: segment } };
    expect(codesOf(await lastOf(playlist, moved, { url: segment }))).toEqual(['lost-on-redirect']);
  });

  test('is only suspected of a segment that a cookie may authorise', async () => {
    const { findings, refusal } = await lastOf(playlist, { url: segment, headers: { Cookie: 'edge=opaque' } });
    expect(findings).toMatchObject([{ code: 'unsigned-segment', severity: 'warning' }]);
    expect(refusal).toContain('carries no signature');
  });

  test('a token counts once for a playlist, its segments and the cookies that it sets', async () => {
    const signed = cloudFrontUrl({ url: segment });
    const lines = ['#EXTM3U', `0.ts?hdnts=${ACL_TOKEN}`, signed.slice(signed.indexOf('1.ts'))];
    const answer = { 'Set-Cookie': Cookie.replaceAll('; ', '; Path=/; Secure\n') };
    const har = harOf(
      { ...playlist, answer, body: lines.join('\n') },
      { url: signed },
      { url: segment, headers: { Cookie } },
    );
    expect((await tokensIn(har, CDN_TRUST)).map(({ verdict }) => verdict)).toEqual(['valid', 'valid', 'valid']);
  });
});

describe('redact', () => {
  const inPath = `https://cdn.example/${akamai().generateACLToken('%2F*')}/1.ts`;
  test.each([...Object.values(URLS), inPath])('leaves no signature of number %#', async (url) => {
    const secret = /[A-Za-z\d]{8,}/.exec(SIGNATURE.exec(url)[0].replace(/%../g, ' '))[0];
    for (const text of [
      url,
      `curl '${url}'`,
      `https://player.example/?src=${encodeURIComponent(url)}`,
      harOf({ url, answer: { Location: url }, body: JSON.stringify({ url }).replaceAll('&', '\\u0026') }),
      harOf({ body: `#EXTM3U\n#EXT-X-MAP:URI="${url}"\n${url}\n` }),
    ]) {
      const clean = (await redact(text)).text;
      expect(clean).not.toContain(secret);
      for (const report of await tokensIn(clean, CDN_TRUST)) expect(codesOf(report), clean).toEqual(['redacted']);
    }
  });

  test.each([ACL_TOKEN, akamai({ ip: '::1', payload: 'a:b,c' }).generateACLToken(['/a(1)/*', '/b?'])])(
    'leaves no HMAC under a harmless name: %#',
    async (token) => {
      const har = harOf({ url: `${PLAYLIST}?e=${encodeURIComponent(token)}`, headers: { 'X-Edge': token } });
      for (const text of [
        token,
        `Use ${token} here.`,
        JSON.stringify({ edge: token }),
        `<a>${token}</a>`,
        `e=${btoa(token)}`,
        har,
        harOf({ headers: { 'X-Edge': token } }),
      ]) {
        const clean = (await redact(text)).text;
        expect(clean).not.toContain(token.slice(-64));
        expect(clean).not.toContain(btoa(token));
      }
    },
  );

  test.each([...Object.values(URLS), inPath, cloudFrontUrl({ privateKey: ECDSA.privateKey })])(
    'leaves no piece of a wrapped or escaped signature: %#',
    async (url) => {
      const pieces = SIGNATURE.exec(url)[0]
        .replace(/%../g, ' ')
        .match(/[A-Za-z\d]{10}/g);
      for (const text of [
        ...[40, 61, 76, 80].map((width) => `It fails:\n${wrapped(url, width)}\nThanks`),
        wrapped(url, 60, '\r\n> '),
        harOf({ body: wrapped(url, 72) }),
        `ffplay ${forShell(url)}`,
        harOf({ url: `https://images.example/fit/${encodeURIComponent(url)}` }),
        btoa(JSON.stringify({ url })),
      ]) {
        const clean = (await redact(text)).text;
        const plain = clean.replace(/\s|>|\\n/g, '') + Buffer.from(clean, 'base64');
        expect(
          pieces.filter((piece) => plain.includes(piece)),
          clean,
        ).toEqual([]);
        expect(clean.endsWith('Thanks')).toBe(text.endsWith('Thanks'));
      }
    },
  );

  test('leaves no signature in cookies', async () => {
    const Cookie = cloudFrontCookies().join('; ');
    const { text } = await redact(harOf({ url: PLAYLIST, headers: { Cookie } }));
    expect(text).not.toContain(/Signature=([^;]{20})/.exec(Cookie)[1]);
    expect((await tokensIn(text)).map(codesOf)).toEqual([['redacted']]);
  });
});
