// What must hold for any input. The tests run each property briefly on a fixed seed, and run.ts for as long as asked.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { CompactEncrypt } from 'jose';
import { defuse } from '../../src/tokens/defuse.ts';
import { decodeBase58, encodeBase58 } from '../../src/tokens/encoding/base58.ts';
import { TokenError } from '../../src/tokens/errors.ts';
import { decode, formats } from '../../src/tokens/formats.ts';
import { readSigningKey, trustOf } from '../../src/tokens/keys.ts';
import { reissue, tamper } from '../../src/tokens/reissue.ts';
import { draftOf, formatClaims, parseClaims, sign } from '../../src/tokens/sign.ts';
import { checkTrust } from '../../src/tokens/trust.ts';
import { base64, eat, legacySigned, segment, wallet } from '../tokens/by-hand.ts';
import { inspect, key, keyText, make, NOW, SAMPLES } from '../tokens/samples.ts';
import { byHand, digest, issue, issuerKey, library, present } from '../tokens/sd-jwts.ts';
import * as urls from '../tokens/signed-urls.ts';

const names = fc.oneof(
  fc.constantFrom('__proto__', 'constructor', 'toJSON', 'toString', 'isLosslessNumber', 'kty', '0', ''),
  fc.string({ unit: 'grapheme', maxLength: 6 }),
);
const objectOf = (keys, values) => fc.array(fc.tuple(keys, values), { maxLength: 6 }).map(Object.fromEntries);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.string({ unit: 'grapheme' }),
    fc.constantFrom(true, false, null, 0.5, 1e-7, 1e21),
    fc.maxSafeInteger(),
    fc.bigInt(2n ** 53n, 2n ** 64n - 1n),
    fc.array(tie('value'), { maxLength: 4 }),
    objectOf(names, tie('value')),
  ),
}));

const CLAIM_NAMES = [
  ...formats.flatMap(({ meanings }) => Object.keys(meanings)),
  'alg',
  'typ',
  'jwk',
  'crit',
  'enc',
  'kid',
];
const LEGACY_NAMES = ['qspace_id', 'qlib_id', 'addr', 'tx_id', 'grant', 'auth_sig', 'tok'];
const oddClaims = objectOf(
  fc.constantFrom(...CLAIM_NAMES, ...LEGACY_NAMES),
  fc.oneof(value, fc.constantFrom(1e300, -1, { toString: 1 }, [{ toString: 1 }], { isLosslessNumber: true })),
);

const edits = fc.array(fc.tuple(fc.nat(), fc.nat(4), fc.uint8Array({ maxLength: 3 })), { minLength: 1, maxLength: 3 });
function edited(original: Uint8Array, changes, alphabet?: string) {
  const result = [...original];
  for (const [at, removed, added] of changes) {
    const inserted = [...added].map((byte) => (alphabet ? alphabet.charCodeAt(byte % alphabet.length) : byte));
    result.splice(at % (result.length + 1), removed === 4 ? result.length : removed, ...inserted);
  }
  return Buffer.from(result);
}
const ALPHABET = 'ABCDEFabcdefgxyz0123456789IOl+/-_=.~{}":,\\ \n*';
const editedText = (texts: string[]) =>
  fc
    .tuple(fc.constantFrom(...texts), edits)
    .map(([text, changes]) => [text, edited(Buffer.from(text), changes, ALPHABET).toString()]);

const { spc } = decode(SAMPLES[0].token).claims;
const legacy = { qspace_id: spc, addr: wallet.address };
/** Formats that are signed, but not issued again. */
const SIGNED_ONLY = await Promise.all(
  [
    ['cwt', { type: 'cat', alg: 'HS256', kid: 'one' }],
    ['cwt', { alg: 'HS256/64', encoding: 'hex' }],
    ['cwt', { alg: 'ES256', encoding: 'base64' }],
    ['siwe', {}],
  ].map(async ([format, options]) => ({ format, options, token: await make(format, options) })),
);
const WRITTEN = [...SAMPLES, ...SIGNED_ONLY];
const TOKENS = [...WRITTEN.map(({ token }) => token), legacySigned(base64(legacy))];
const PREFIXED = [...TOKENS, await make('eat', { encoding: 'b_', type: 'confirmation' })].filter((token) =>
  /^a\w+$/.test(token),
);

const SIGNED_URLS = [
  urls.cloudFrontUrl(),
  urls.cloudFrontUrl({ policy: urls.policyFor('https://cdn.example/*') }),
  `${urls.PLAYLIST} ${urls.cloudFrontCookies().join('; ')}`,
  `${urls.PLAYLIST}?hdnts=${urls.akamai().generateACLToken('/films/*')}`,
  `${urls.PLAYLIST}?hdnts=${urls.akamai().generateURLToken('/films/a/index.m3u8')}`,
  await urls.s3Url(),
  urls.azureUrl(),
];
const editedUrl = fc
  .tuple(fc.constantFrom(...SIGNED_URLS), edits)
  .map(([url, changes]) => [url, edited(Buffer.from(url), changes, `${ALPHABET}&?%~;#!'`).toString()]);

const SECRET = Buffer.alloc(32, 0x5a);
const JOSE_TRUST = { jwtKeys: [issuerKey, SECRET.toString('hex')] };
const encrypted = (text: string, header = {}) =>
  new CompactEncrypt(Buffer.from(text)).setProtectedHeader({ alg: 'dir', enc: 'A256GCM', ...header }).encrypt(SECRET);
const [ISSUED, PRESENTED] = await Promise.all([issue(), present()]);
const JOSE_TOKENS = [
  ISSUED,
  PRESENTED,
  JSON.stringify(library().toFlattenJSON(PRESENTED).toJson()),
  await encrypted('{"sub":"one"}'),
  await encrypted('{"sub":"one"}', { alg: 'A256KW', enc: 'A128CBC-HS256', zip: 'DEF' }),
  await encrypted(PRESENTED, { cty: 'JWT' }),
];

/** Hides the members and items that `hides` picks behind digests, at every depth, as an issuer of SD-JWTs does. */
function concealed(content, hides: () => boolean, disclosures: string[]) {
  if (typeof content !== 'object' || content === null) return content;
  const hide = (...parts) => {
    disclosures.push(segment(formatClaims([`salt ${disclosures.length}`, ...parts])));
    return digest(disclosures.at(-1));
  };
  const members = Object.entries(content).map(([name, inner]) => [name, concealed(inner, hides, disclosures), hides()]);
  if (Array.isArray(content)) return members.map(([, item, isHidden]) => (isHidden ? { '...': hide(item) } : item));
  const _sd = members.flatMap(([name, inner, isHidden]) => (isHidden ? [hide(name, inner)] : []));
  return Object.fromEntries([...members.filter(([, , isHidden]) => !isHidden), ['_sd', _sd]]);
}

/** Edits below the base58, and sound envelopes around odd content, reach the parsers that edits of text do not. */
const anyInput = fc.oneof(
  fc.string({ unit: 'binary' }),
  editedText(TOKENS).map(([, text]) => text),
  edits.map((changes) => edited(Buffer.from(SIGNED_ONLY[0].token, 'base64url'), changes).toString('base64url')),
  editedUrl.map(([, text]) => text),
  editedText(JOSE_TOKENS).map(([, text]) => text),
  fc
    .tuple(fc.constantFrom(...PREFIXED), edits)
    .map(([token, changes]) => token.slice(0, 6) + encodeBase58(edited(decodeBase58(token.slice(6)), changes))),
  fc
    .tuple(fc.constantFrom('aanuc_', 'aanub_', 'acluj_', 'aanucc'), fc.uint8Array({ minLength: 12 }))
    .map(([prefix, data]) => prefix + encodeBase58(prefix.endsWith('c') ? deflateRawSync(data) : data)),
  fc.tuple(oddClaims, oddClaims, fc.nat(6)).map(([header, claims, form]) => {
    const [json, signature] = [formatClaims(claims), `0x${'1b'.repeat(65)}`];
    return [
      () => `${segment(formatClaims({ alg: 'HS256', ...header }))}.${segment(json)}.${'Q'.repeat(43)}`,
      () => `${segment(formatClaims({ alg: 'ES256', typ: 'dpop+jwt', ...header }))}.${segment(json)}.${'Q'.repeat(86)}`,
      () => `${segment({ typ: 'JWT', alg: 'ETH' })}.${segment(json)}.${signature}`,
      () => `eth.${wallet.address}.${segment(json)}.${signature}`,
      () => eat('acssjc', json),
      () => legacySigned(Buffer.from(formatClaims({ ...legacy, ...claims })).toString('base64')),
      () => segment(formatClaims({ ...legacy, auth_sig: `ES256K_${'2'.repeat(89)}`, ...claims })),
    ][form]();
  }),
);

const pairs = [generateKeyPairSync('ec', { namedCurve: 'secp256k1' }), generateKeyPairSync('ed25519')];
const KEYS = pairs.flatMap(({ privateKey, publicKey }) => [
  privateKey.export({ type: 'pkcs8', format: 'pem' }),
  publicKey.export({ type: 'spki', format: 'pem' }),
  JSON.stringify(privateKey.export({ format: 'jwk' })),
]);

/** Refusing is fine, with a message meant for the user. */
async function orRefuse(work: () => unknown) {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof TokenError)) throw error;
  }
}

const signedContent = (report) => report && [report.type, report.claims, signedContent(report.embedded)];

export const PROPERTIES = {
  'signing and inspecting gives the claims back': fc.asyncProperty(
    fc.constantFrom(
      ...['jc', 'j_', 'cc', 'c_', 'b_'].map((encoding) => ['eat', { encoding }]),
      ['ethauth', { scheme: 'ethwebtoken' }],
      ['arianee', {}],
      ['arianee', { alphabet: 'base64url' }],
      ['jwt', { alg: 'HS256' }],
      ['cwt', { alg: 'HS256' }],
    ),
    objectOf(names, value),
    async ([format, options], ctx) => {
      const token = await make(format, options, parseClaims(formatClaims({ ctx, sub: '' })));
      assert.equal((await inspect(token)).verdict, 'valid');
      assert.deepEqual(decode(token).exact.ctx, ctx);
    },
  ),

  'no change to signed content stays valid': fc.asyncProperty(editedText(TOKENS), async ([token, text]) => {
    const report = decode(text) && (await inspect(text));
    if (report?.verdict !== 'valid') return;
    // An EAT's type is in its prefix, which no signature covers.
    if (report.format === 'eat' && text.slice(0, 3) !== token.slice(0, 3)) return;
    if (report.findings.some(({ code }) => code === 'unsigned-claim')) return;
    assert.deepEqual(signedContent(report), signedContent(await inspect(token)));
  }),

  'no change to a signed URL gains time or scope': fc.asyncProperty(editedUrl, async ([url, text]) => {
    const report = decode(text) && (await inspect(text, urls.START * 1000, urls.CDN_TRUST));
    if (report?.verdict !== 'valid') return;
    // No signature covers the id of its key.
    assert.deepEqual({ ...report.claims, keyId: 0 }, { ...decode(url).claims, keyId: 0 });
  }),

  "an SD-JWT's disclosures give the claims back, in any order": fc.asyncProperty(
    objectOf(names, value),
    fc.infiniteStream(fc.boolean()),
    async (content, choices) => {
      const claims = parseClaims(formatClaims({ content }));
      const disclosures: string[] = [];
      const payload = formatClaims(concealed(claims, () => choices.next().value, disclosures));
      const token = byHand(payload, ...disclosures.sort());
      assert.equal((await inspect(token, NOW, JOSE_TRUST)).verdict, 'valid');
      assert.deepEqual(decode(token).exact, claims);
    },
  ),

  'no change to an SD-JWT or a JWE gains a claim': fc.asyncProperty(editedText(JOSE_TOKENS), async ([token, text]) => {
    const report = decode(text) && (await inspect(text, NOW, JOSE_TRUST));
    // A cut at a tilde leaves the issuer's JWT, with fewer disclosures or none.
    if (report?.verdict !== 'valid' || (token.includes('~') && token.startsWith(text))) return;
    const original = await inspect(token, NOW, JOSE_TRUST);
    // In JSON, a member with a changed name is ignored, which also leaves something out.
    if (token.startsWith('{') && !report.embedded) return;
    assert.deepEqual(signedContent(report), signedContent(original));
  }),

  'no header or plaintext makes decrypting throw': fc.asyncProperty(
    objectOf(
      fc.constantFrom('alg', 'enc', 'zip', 'p2c', 'p2s', 'epk', 'iv', 'tag', 'crit', 'kid'),
      fc.oneof(value, fc.constantFrom('DEF', 'ECDH-ES', 'A256GCMKW', 'PBES2-HS256+A128KW', { toString: 1 })),
    ),
    fc.oneof(anyInput, oddClaims.map(formatClaims)),
    async (header, plaintext) => {
      const token = await encrypted(plaintext);
      const report = await inspect(token, NOW, JOSE_TRUST);
      assert.ok(report.findings.some(({ code }) => code === 'decrypted'));
      const changed = token.replace(/^[^.]+/, segment(formatClaims({ alg: 'dir', enc: 'A256GCM', a: 1, ...header })));
      if (decode(changed)) assert.notEqual((await inspect(changed, NOW, JOSE_TRUST)).verdict, 'valid');
    },
  ),

  'no text makes reading or rewriting throw': fc.asyncProperty(anyInput, async (text) => {
    for (const { shape, locate } of formats) shape?.test(text) ?? locate(text, {});
    const token = decode(text);
    if (!token) return;
    assert.equal(token.parts.map(({ start, end }) => token.raw.slice(start, end)).join(''), token.raw);
    const report = JSON.parse(JSON.stringify(await inspect(text)));
    assert.ok(!token.damage || report.verdict === 'invalid');
    for (const changed of [defuse(text), tamper(token)]) {
      if (changed !== null) assert.notEqual((await inspect(changed)).verdict, 'valid');
    }
    await orRefuse(() => reissue(token, key, { now: NOW, cnf: { aek: wallet.address } }));
    await orRefuse(() => sign(draftOf(token), key));
  }),

  'no claims make signing throw, or write a token that is invalid': fc.asyncProperty(
    fc.constantFrom(...WRITTEN),
    oddClaims,
    async ({ format, options }, claims) => {
      const token = await orRefuse(() => make(format, options, claims));
      if (token) assert.notEqual((await inspect(token)).verdict, 'invalid');
    },
  ),

  'no key file makes its readers throw': fc.asyncProperty(editedText([keyText, ...KEYS]), async ([, text]) => {
    checkTrust({ jwtKeys: [text] });
    checkTrust({ zauthKeys: text });
    const signer = await orRefuse(() => readSigningKey(text));
    const token = signer && (await orRefuse(() => make('jwt', {}, {}, signer)));
    if (token) assert.equal((await inspect(token, NOW, trustOf(signer, true))).verdict, 'valid');
  }),
};
