// Plants awkward secrets in every carrier, as each format's own writer spells them, and wraps the result in further
// layers. No piece of a secret may be in any decoding of the output, and what stood beside it must still be there.
import { decodeHTML, escapeUTF8 } from 'entities';
import fc from 'fast-check';
import { SignJWT } from 'jose';
import { stringify as toml } from 'smol-toml';
import { expect, test } from 'vitest';
import { stringify as yaml } from 'yaml';
import { redactFile } from '../../src/traffic/redact/file.ts';
import { FORMS } from '../../src/traffic/write/forms.ts';
import { exchangeOf, requestTo } from './captures.ts';

const RUNS = { seed: 10, numRuns: Number(process.env.REDACT_RUNS ?? 12) };
const KEPT = 'bystander';
const json = JSON.stringify;
const base64 = (text: string, alphabet: BufferEncoding = 'base64') => Buffer.from(text).toString(alphabet);
const form = (fields: Record<string, string>) => new URLSearchParams(fields).toString();
const jwtOf = (claims: object) =>
  new SignJWT({ ...claims }).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.alloc(32, 7));

const piece = fc.stringMatching(/^[G-Z][g-z]{2}[2-9][g-z]{2}[G-Z]$/);
const awkward = fc.constantFrom(
  ...' \'"\\&=;:,#%+/<>{}[]@$*|?é漢😀',
  '',
  ', ',
  ': ',
  ' #',
  '", "',
  '%41',
  '\\n',
  '&amp;',
  '</a>',
);
const secrets = fc.tuple(fc.oneof(fc.constant(''), awkward), piece, awkward, piece, awkward, piece).map((parts) => ({
  secret: parts.join('').trim(),
  pieces: [parts[1], parts[3], parts[5]],
}));
const names = fc.constantFrom('password', 'client_secret', 'X-Api-Key', 'refreshToken', 'DB_PASS', 'pwd', 'passcode');

type Carrier = (name: string, secret: string) => string | Promise<string>;

const SHAPES: Record<string, (name: string, secret: string) => object> = {
  field: (name, secret) => ({ [name]: secret, note: KEPT }),
  list: (name, secret) => ({ [name]: ['first', secret], note: KEPT }),
  object: (name, secret) => ({ a: { [name]: { current: { text: secret } } }, note: KEPT }),
  sibling: (name, secret) => ({
    fields: [
      { value: secret, name },
      { name: 'note', value: KEPT },
    ],
  }),
  lines: (name, secret) => ({ [name]: `first\n${secret}\n`, note: KEPT }),
  echo: (name, secret) => ({ said: `it was ${secret} then`, [name]: secret, note: KEPT }),
};
const WRITERS: Record<string, (data: object) => string | Promise<string>> = {
  JSON: json,
  'indented JSON': (data) => json(data, null, 2),
  'JSON in a log': (data) => `12:00 [info] it's sent ${json(data)} ok`,
  YAML: (data) => yaml(data),
  'narrow YAML': (data) => yaml(data, { lineWidth: 12, minContentWidth: 4, indentSeq: false }),
  TOML: toml,
  claims: jwtOf,
};
const CARRIERS: Record<string, Carrier> = {
  ...Object.fromEntries(
    Object.entries(WRITERS).flatMap(([syntax, write]) =>
      Object.entries(SHAPES).map(([kind, shape]): [string, Carrier] => [
        `${syntax}: ${kind}`,
        (name, secret) => write(shape(name, secret)),
      ]),
    ),
  ),
  form: (name, secret) => form({ [name]: secret, note: KEPT }),
  'nested form': (name, secret) => form({ [`user[${name}][]`]: secret, note: KEPT }),
  URL: (name, secret) => `https://a.example/?${name}=${encodeURIComponent(secret)}&note=${KEPT}`,
  INI: (name, secret) => `[db]\r\n${name} = ${secret}\r\nnote = ${KEPT}\r\n`,
  '.env': (name, secret) => `export ${name}='${secret.replaceAll("'", "'\\''")}'\nNOTE=${KEPT}\n`,
  'bare .env': (name, secret) => `${name}=${secret}\nNOTE=${KEPT}\n`,
  XML: (name, secret) => `<a><s:${name}>${escapeUTF8(secret)}</s:${name}><b>${KEPT}</b></a>`,
  CDATA: (name, secret) => `<a>\n<${name}>\n<![CDATA[${secret}]]>\n</${name}>\n<b>${KEPT}</b></a>`,
  HTML: (name, secret) => `<html><input value="${escapeUTF8(secret)}" name=${name}><p>${KEPT}</html>`,
  CSV: (name, secret) => `note,${name}\r\n${KEPT},"${secret.replaceAll('"', '""')}"\r\n`,
  'query result': (name, secret) => json({ columns: ['note', name], rows: [[KEPT, secret]] }),
  'JSON Patch': (name, secret) => json([{ op: 'add', path: `/${KEPT}/${name}`, value: secret }]),
  'HTML table': (name, secret) => `<table><tr><td>${name}</td><td>${escapeUTF8(secret)}</td></tr></table>${KEPT}`,
  call: (name, secret) => `headers.set(${json(name)}, ${json(secret)}); // ${KEPT}`,
  'cookie jar': (_, secret) => `${KEPT}.example\tFALSE\t/\tTRUE\t0\tid\t${secret}\n`,
  STOMP: (name, secret) => `CONNECT\n${name}:${secret}\nlogin:${KEPT}\n\n\0`,
  multipart: (name, secret) =>
    `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${secret}\r\n--b\r\nContent-Disposition: form-data; name=a\r\n\r\n${KEPT}\r\n--b--\r\n`,
  Basic: (_, secret) => `Authorization: Basic ${base64(`ann:${secret}`)}\nX-Note: ${KEPT} ${base64(secret)}\n`,
};
const LAYERS: Record<string, (text: string) => string | Promise<string>> = {
  json: (text) => json({ body: text }),
  form: (text) => form({ state: text }),
  base64,
  labelled: (text) => `got base64-${base64(text, 'base64url')}`,
  wrapped: (text) => base64(text).replace(/.{76}/g, '$&\n'),
  xml: (text) => `<body>${escapeUTF8(text)}</body>`,
  claim: (text) => jwtOf({ state: text }),
};
const layers = fc.array(fc.constantFrom(...Object.keys(LAYERS)), { maxLength: 2 });

/** The text, and all that undoing escapes and base64 makes of it, at any alignment. */
function decodings(text: string, depth = 4): string[] {
  let plain = text;
  for (let layer = 0; layer < 5; layer++) {
    plain = decodeHTML(plain)
      .replace(/(?:%|\\u00)([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)))
      .replace(/\\+n/g, '\n');
  }
  const runs = depth > 0 ? (plain.replace(/(?<=[\w+/]{76})\n/g, '').match(/[\w+/-]{10,}/g) ?? []) : [];
  const inner = runs.flatMap((run) =>
    [0, 1, 2, 3].map((skip) => Buffer.from(run.slice(skip), 'base64').toString('latin1')),
  );
  return [text, plain, ...inner.flatMap((bytes) => decodings(bytes, depth - 1))];
}

test.each(Object.entries(CARRIERS))('no piece of a secret is left in %s', async (_, carrier) => {
  const property = fc.asyncProperty(names, secrets, layers, fc.boolean(), async (name, planted, wraps, isHar) => {
    let body = await carrier(name, planted.secret);
    for (const wrap of wraps) body = await LAYERS[wrap](body);
    const file = isHar ? FORMS.har.write([exchangeOf(requestTo('https://a.example/', { body }))]) : body;
    const left = (text: string) => {
      const all = decodings(text).join('\n');
      return [...planted.pieces, KEPT].filter((part) => all.includes(part));
    };
    // The search must be able to see what it is to miss.
    fc.pre(left(file).length === 4);
    const { text, leftIn } = redactFile(Buffer.from(file));
    expect(
      left(text + json(leftIn)),
      `${body}\nbecame\n${isHar ? JSON.parse(text).log.entries[0].request.postData.text : text}`,
    ).toEqual([KEPT]);
  });
  await fc.assert(property, RUNS);
});

test('JSON stays JSON, and is untouched where it holds no secret', () => {
  const plain = fc.jsonValue({ maxDepth: 3 });
  fc.assert(
    fc.property(plain, plain, (kept, secret) => {
      const text = json({ kept, password: [secret, 'x'] });
      const result = JSON.parse(redactFile(Buffer.from(text)).text);
      expect(result.password[1]).toBe('REDACTED');
      expect(json(result.kept)).toBe(json(kept));
    }),
    { ...RUNS, numRuns: 200 },
  );
});
