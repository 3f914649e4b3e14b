import { generateKeyPairSync } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { SignJWT } from 'jose';
import { describe, expect, test } from 'vitest';
import { redact } from '../../src/index.ts';
import { decode } from '../../src/tokens/formats.ts';
import type { Exchange } from '../../src/traffic/exchange.ts';
import { findInExchange } from '../../src/traffic/find/exchange.ts';
import { readCapture } from '../../src/traffic/read/capture.ts';
import { redactExchanges } from '../../src/traffic/redact/exchanges.ts';
import { redactFile } from '../../src/traffic/redact/file.ts';
import { FORMS } from '../../src/traffic/write/forms.ts';
import { accessToken } from '../support/tokens.ts';
import { exchangeOf, requestTo } from './captures.ts';

const SECRET = 'Zq81xw7Kp3Lm09Tt';
const URL_ = 'https://api.example/orders';
const jwtOf = (claims: object) =>
  new SignJWT({ ...claims }).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.alloc(32, 7));
const jwt = await jwtOf({ sub: 'viewer' });
const signature = jwt.split('.')[2];
const base64 = (text: string) => Buffer.from(text).toString('base64');

const sent = (rest: object, url = URL_) => exchangeOf(requestTo(url, rest));
const answered = (rest: object) =>
  exchangeOf(requestTo(URL_), { response: { status: 200, headers: [], body: null, ...rest } });
const redacted = (...exchanges: Exchange[]) => redactExchanges(exchanges).exchanges;
const exported = (...exchanges: Exchange[]) => FORMS.har.write(redacted(...exchanges));
const redactText = (text: string | Uint8Array) => redactFile(Buffer.from(text)).text;

describe.each([
  ['an EAT', accessToken({ sub: 'viewer' })],
  ['a JWT', jwt],
])('%s', (_, token) => {
  const link = `https://app.example/?authorization=${token}`;
  test.each<[string, Exchange]>([
    ['a Bearer header', sent({ headers: [['Authorization', `Bearer ${token}`]] })],
    ['the path', sent({}, `https://api.example/t/${token}/a`)],
    ['a URL inside the query', sent({}, `${URL_}?next=${encodeURIComponent(link)}`)],
    ['the fragment', sent({}, `${URL_}#access_token=${token}`)],
    ['Referer', sent({ headers: [['Referer', link]] })],
    ['a cookie', sent({ headers: [['Cookie', `s=${token}`]] })],
    ['a request body', sent({ body: JSON.stringify({ token }) })],
    ['a redirect', answered({ headers: [['Location', link]] })],
    ['a playlist', answered({ body: `#EXTM3U\n${link}\n` })],
    ['a UTF-16 body', answered({ body: new Uint8Array(Buffer.from(`\ufeff${link}`, 'utf16le')) })],
    ['a socket message', { ...sent({}), messages: [{ direction: 'sent', at: null, data: `["${token}"]` }] }],
  ])('in %s keeps its claims and loses its signature', (_, exchange) => {
    const har = exported(exchange);
    expect(har).not.toContain(token);
    const found = readCapture(har).exchanges.flatMap(findInExchange);
    expect(found.map(({ raw }) => decode(raw))).toMatchObject([{ redacted: true, claims: { sub: 'viewer' } }]);
  });
});

test.each<[string, Exchange]>([
  ['an opaque Bearer token', sent({ headers: [['Authorization', `Bearer ${SECRET}`]] })],
  ['an API key header', sent({ headers: [['X-Api-Key', SECRET]] })],
  ['a cookie', sent({ headers: [['Cookie', `theme=dark; x=${SECRET}`]] })],
  ['Set-Cookie', answered({ headers: [['Set-Cookie', `x=${SECRET}; Path=/; HttpOnly`]] })],
  ['a password in the URL', sent({}, `https://user:${SECRET}@api.example/`)],
  ['the user name of a URL', sent({}, `https://key_${SECRET}@api.example/`)],
  ['an OAuth code in a redirect', answered({ headers: [['Location', `/back?code=${SECRET}`]] })],
  ['a parameter inside a parameter', sent({}, `${URL_}?next=${encodeURIComponent(`/a?api_key=${SECRET}`)}`)],
  ['a form', sent({ body: `user=a&password=${SECRET}` })],
  ['JSON', answered({ body: JSON.stringify({ data: { refresh_token: SECRET } }) })],
  ['JSON in JSON', sent({ body: JSON.stringify({ variables: JSON.stringify({ clientSecret: SECRET }) }) })],
  [
    'a multipart form',
    sent({ body: `--b\r\nContent-Disposition: form-data; name="password"\r\n\r\n${SECRET}\r\n--b--` }),
  ],
  ['HTML', answered({ body: `<input type="hidden" name="csrf_token" value="${SECRET}">` })],
  ['XML', sent({ body: `<login><password>${SECRET}</password></login>` })],
  ['a header in a log line', sent({ body: `12:00 sent Cookie: x=${SECRET}` })],
  ['a password in a log line', sent({ body: `12:00 user: a, password: ${SECRET}` })],
  ['a JWK', answered({ body: JSON.stringify({ kty: 'oct', k: SECRET }) })],
])('a secret in %s is blanked', (_, exchange) => {
  const har = exported(exchange);
  expect(har).not.toContain(SECRET);
  expect(har).toContain('REDACTED');
});

test('a secret that was named once is blanked wherever else it stands', () => {
  const basic = sent({ headers: [['Authorization', `Basic ${base64(`user:${SECRET}`)}`]] });
  const har = exported(answered({ body: `welcome ${SECRET}, ${signature}` }), basic, sent({ body: jwt }));
  for (const secret of [SECRET, base64(`user:${SECRET}`), signature]) expect(har).not.toContain(secret);
});

test('private keys go, as PEM and as hex', () => {
  const pem = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }) as string;
  const har = exported(answered({ body: JSON.stringify({ file: pem }) }), answered({ body: `0x${'ab'.repeat(32)}\n` }));
  expect(har).not.toContain(pem.split('\n')[1].slice(-20));
  expect(har).not.toContain('abababab');
});

test('what cannot be made harmless goes whole: gzip, an unsigned token', () => {
  const unsigned = `${Buffer.from('{"alg":"none"}').toString('base64url')}.${jwt.split('.')[1]}.`;
  const bodies = [new Uint8Array(gzipSync(jwt)), gzipSync(jwt).toString('base64'), unsigned];
  expect(redacted(...bodies.map((body) => sent({ body }))).map(({ request }) => request.body)).toEqual([
    expect.stringContaining('binary data were left out'),
    'REDACTED',
    'REDACTED',
  ]);
});

test.each([
  ['a JWT', jwtOf],
  ['an EAT', accessToken],
])('%s loses the secrets among its claims, and keeps the others', async (_, sign) => {
  const token = await sign({ sub: 'viewer', ctx: { pwd: 'a', upstream: { session_token: SECRET }, plan: 'gold' } });
  const [first, second] = redactText(`${token}\nseen ${SECRET}`).split('\n');
  expect(decode(first)).toMatchObject({
    redacted: true,
    damage: null,
    claims: { sub: 'viewer', ctx: { pwd: 'REDACTED', upstream: { session_token: 'REDACTED' }, plan: 'gold' } },
  });
  expect(second).toBe('seen REDACTED');
});

test('a session in base64 stays readable, and as a cookie it leaves only its token', () => {
  const session = `base64-${Buffer.from(JSON.stringify({ access_token: jwt, refresh_token: SECRET })).toString('base64url')}`;
  const kept = JSON.parse(
    Buffer.from(redactText(`got ${session}`).slice('got base64-'.length), 'base64url').toString(),
  );
  expect([decode(kept.access_token).redacted, kept.refresh_token]).toEqual([true, 'REDACTED']);
  const [{ request }] = redacted(sent({ headers: [['Cookie', `sb=${session}`]], body: `then ${SECRET}` }));
  expect(request).toMatchObject({ headers: [['Cookie', `sb=REDACTED|${kept.access_token}`]], body: 'then REDACTED' });
});

// Each «value» must become REDACTED, and every other character must stay.
test.each([
  '{ "user": "ann", "recovery_codes": ["«one»", "«two»"], "password": {"current": "«x»"}, "max_tokens": 10 }',
  '{"credentials":[{"type":"password","value":"«x»","temporary":false}],"amr":["pwd","mfa"]}',
  '{"cookies":[{"value":"«x»","name":"theme","domain":"a.example"}]}',
  '{"args":["--password","«x»","--verbose"],"headers":[["X-Api-Key","«y»"],["Accept","*/*"]]}',
  "12:00 sent {'user': 'ann', 'secret': b'«x»', 'n': 1} ok",
  '12:00 cut {"user":"ann","token":{"id":"«abc»\n12:01 next {"id":"kept"}\n',
  '[db]\r\nhost = db.example\r\npassword = «two words; more»\r\n\r\n[secrets]\r\nstripe = «x»\r\n[other]\r\na = b\r\n',
  'A=1\nexport DB_PASS=\'«a b»\'\n# OLD_PASSWORD=«c»\nAPI_SECRET="«one\ntwo»"\nSTRIPE_KEY=«rk_8fK2mQ9xL4vB7nT1cZ»\nSORT_KEY=name\n',
  'tokens = [\n  "«a»",\n  "«b»",\n]\nsecret = """«\nx\n»"""\nport = 1\n',
  'db:\n  password: «|\n    one\n    two: 2»\n  port: 5\napi_keys:\n- «a»\n- «b»\nnext: 1\n',
  'env:\n  - name: DB_PASSWORD\n    value: «x»\n  - name: MODE\n    value: {{ .Values.mode }}\n',
  'kind: Secret\ndata:\n  url: «eA==»\n---\nkind: ConfigMap\ndata:\n  url: x\n',
  'shared: &main «x»\npassword: *main\n',
  '<a><w:Password Type="text"><![CDATA[«x</y>»]]></w:Password><add key="ApiKey" value="«y»"/><b>kept</b></a>',
  '<p><name>db.password</name><value>«x»</value></p><dict><key>Token</key><string>«y»</string></dict>',
  'Send Bearer <token> and see <b>this</b>.',
  '# Netscape HTTP Cookie File\n#HttpOnly_.a.example\tTRUE\t/\tTRUE\t0\tlang\t«x»\n',
  'CONNECT\nlogin:ann\npasscode:«a b»\n\n\0\n',
  'user=ann&password%5Bnew%5D=«x»&f[0][name]=pin&f[0][value]=«1»&f[1][value]=2',
  '--b\r\nContent-Disposition: form-data; name=secret\r\n\r\n«one\r\n--two»\r\n--b--\r\n',
  'run --token «x» --url postgres://ann:«p@ss»@db.example/a "Server=a;Password=«y»;User Id=ann"',
  'machine a.example login ann password «x»\n',
  'urn:ietf:params:oauth:token-type:jwt at https://auth.example:8443/token?a=1',
  'args:\n- --token\n- «x»\n- --verbose\ngrants:\n- password\n- implicit\n',
  'API_KEY_PROD=«a»\nDBPASS=«b»\nTOKEN_URL=https://a.example/token\nPASSWORD_MIN_LENGTH=8\n',
  `{"passwordForAdmin":"«a»","secret_id":"«${SECRET}»","query":[{"key":"code","value":"«9fK2mQ7xL4vB8nT1»"}]}`,
  'name,url,password,note\r\na,https://a.example,«x»,kept\r\nb,,"«y,""z""\nw»",kept\r\n',
  '| name | value |\n|---|---|\n| password | «x» |\n| colour | red |\n\n**API key:** `«y»`\n',
  'id\t«x»\t.a.example\t/\tSession\n',
  'machine a.example password «x» login ann\ndefault login bob password "«y z»"\n',
  'mysql -u root -p«x» db\ndocker login -u ann -p «y» a.example\nmkdir -p kept\nkeytool -storepass «z» -list\n',
  'ENV API_TOKEN «x»\nproxy_set_header X-Api-Key «y»;\nproxy_set_header Host kept;\n',
  "CREATE USER ann PASSWORD '«x»'; ALTER USER bob IDENTIFIED BY '«y»';",
  `xhr.setRequestHeader('X-Api-Key', '«x»'); db.setPassword("«y»"); set('colour', 'red');`,
  'variable "db_password" {\n  default = "«x»"\n}\nsecret = «<<EOT\ny\nEOT»\nport = 1\n',
  "12:00 {User:ann Password:«x» Age:3} sent b'Host: a\\r\\nCookie: a=«y»; b=«z»\\r\\n'",
  `saw «ghp_${SECRET}${SECRET}», not npm_config_registry_of_this_user`,
  'ann:«x»@tcp(db.example:3306)/app https://ann:«y/z»@db.example/ https://a.example:8443/@ann\n',
  'db.example:5432:app:ann:«x»\n',
  "12:00 invalid token: signature has expired, unexpected token '<'",
  '{"error":"invalid token: jwt expired","password":"«the horse staple»"}',
  '[{"Name":"/prod/db/password","Value":"«x»"},{"label":"Enter your new account password","value":"«y»"}]',
  '[{"op":"replace","path":"/password","value":"«x»"},{"path":"/oauth/token","data":"kept"}]',
  '{"columns":["user","password"],"rows":[["ann","«x»"],["bob","«y»"]],"other":[["a","kept"]]}',
  '{"fields":[{"name":"api_key"},{"name":"user"}],"data":[["«x»","ann"]]}',
  '42["authenticate","«x»"]\nWWW-Authenticate: Basic realm="kept"\n',
  '<table><tr><th><b>Password:</b></th><td>«x»</td></tr><tr><td>Age</td><td>3</td></tr></table>',
  '<dl><dt>API key</dt><dd>«x»</dd><dt>Age</dt><dd>3</dd></dl>',
  '<add connectionString="Server=a;Pwd=«x y»;Uid=ann"/>',
  'using "Driver=a;PWD=«{x;y}»;UID=ann"',
  'db.password «x»\ndb.user ann\n',
  'password\xa0=\xa0«x y»\n12:00 sent token:\xa0«z»\n',
  '* Added cookie id="«x»" for domain a.example, path /\n.a.example\tTRUE\t/\tTRUE\t-1\tid\t«y»\n',
  'http -a ann:«x» a.example\ncurl --cert client.pem:«y» https://a.example\n',
  '> --b\n> Content-Disposition: form-data; name="password"\n>\n> «x»\n> --b--\n',
  '  --b\r\n  Content-Disposition: form-data; name="password"\r\n\r\n  «x»\r\n  --b--\r\n',
  'sent --b\\r\\nContent-Disposition: form-data; name="password"\\r\\n\\r\\n«x y»\\r\\n--b--',
  'user|s:3:"ann";s:8:"password";s:1:"«x»";',
  'name,password,note\ra,«x»,kept\r"b\nc",«y»,kept\r',
  'name, password, note\na, «x», kept\n"b, c", "«y, z»", kept\n',
  'Send the user, password and host\nto us, with the log\n',
  'example\tTrue\t/\tFalse\t1900000000.25\tid\t«x»\n',
])('only the secrets change in %j', (marked) => {
  expect(redactText(marked.replace(/[«»]/g, ''))).toBe(marked.replace(/«[^»]*»/g, 'REDACTED'));
});

test('a token that was sent as a header’s name loses its signature', () => {
  const [{ request }] = redacted(sent({ headers: [[jwt, '']] }));
  expect(decode(request.headers[0][0])).toMatchObject({ redacted: true });
});

test('colours do not hide a name, and stay where there is no secret', () => {
  const line = (name: string) => `12:00 \x1b[32m${name}\x1b[0m=\x1b[1mhunter\x1b[0m ok`;
  expect(redactText(line('password'))).toBe('12:00 password=REDACTED ok');
  expect(JSON.parse(redactText(JSON.stringify({ log: line('password') })))).toEqual({
    log: '12:00 password=REDACTED ok',
  });
  expect(redactText(line('user'))).toBe(line('user'));
});

test('a private key goes when it is base64 with no PEM lines, and a public key stays', () => {
  const kinds = [
    [() => generateKeyPairSync('rsa', { modulusLength: 1024 }), 'pkcs1'],
    [() => generateKeyPairSync('ec', { namedCurve: 'P-256' }), 'sec1'],
    [() => generateKeyPairSync('ec', { namedCurve: 'P-384' }), 'sec1'],
    [() => generateKeyPairSync('ed25519'), 'pkcs8'],
  ] as const;
  for (const [generate, own] of kinds) {
    // A private key holds its own public key, which would be blanked as a copy.
    const [{ privateKey }, { publicKey }] = [generate(), generate()];
    const kept = publicKey.export({ type: 'spki', format: 'der' }).toString('base64');
    for (const type of [own, 'pkcs8'] as const) {
      const key = privateKey.export({ type, format: 'der' }).toString('base64');
      expect(redactText(`use ${key} for ${kept}`)).toBe(`use REDACTED for ${kept}`);
    }
  }
});

test('base64 of UTF-16 is read, and written back as UTF-16', () => {
  const command = (secret: string) => `pwsh -enc ${Buffer.from(`$password="${secret}"`, 'utf16le').toString('base64')}`;
  expect(redactText(command('hunter'))).toBe(command('REDACTED'));
});

test('bytes that a HAR gives as a string are left out, and text that is called an image is read', () => {
  const upload = (file: string) => `--b\r\nContent-Disposition: form-data; name="f"\r\n\r\n${file}\r\n--b--`;
  const gzip = gzipSync('hunter').toString('latin1');
  const bodies = ['\n\x03ann\x12\x06hunter', gzip, upload(gzip)];
  expect(bodies.flatMap((body) => redacted(sent({ body })))).toMatchObject([
    { request: { body: '[13 bytes of binary data were left out]' } },
    { request: { body: expect.stringContaining('left out') } },
    { request: { body: upload('REDACTED') } },
  ]);
  const body = new TextEncoder().encode('password=hunter');
  const [{ response }] = redacted(answered({ headers: [['Content-Type', 'image/png']], body }));
  expect(Buffer.from(response.body).toString()).toBe('password=REDACTED');
});

test('the library redacts as the command does', async () => {
  expect(await redact(`password=hunter\ndevice=${SECRET}\n`)).toEqual({
    text: `password=REDACTED\ndevice=${SECRET}\n`,
    counts: { tokens: 0, secrets: 1, bodies: 0 },
    notes: [],
    leftIn: { listed: [{ place: 'line 2, "device"', hint: 'Zq81… (16 characters)' }], more: 0 },
  });
  await expect(redact(gzipSync(jwt))).rejects.toMatchObject({ code: 'unsupported' });
  await expect(redact(null)).rejects.toMatchObject({ code: 'bad-option' });
});

test('what is nested too deep to read is blanked', () => {
  let text = 'password=hunter';
  for (let layer = 0; layer < 20; layer++) text = base64(text);
  text = redactText(text);
  for (let layer = 0; layer < 20 && text !== 'REDACTED'; layer++) text = Buffer.from(text, 'base64').toString();
  expect(text).toBe('REDACTED');
  const deep = (value: string) => `{"secret":${'['.repeat(50_000)}"${value}"${']'.repeat(50_000)}}`;
  expect(redactText(deep('x'))).toBe(deep('REDACTED'));
});

test('random-looking values that stay are listed by place, and never in full', async () => {
  const [inPath, inClaims] = ['9fK2mQ7xL4vB8nT1cZ5w', 'Hb3Vn6Rj0Ys4Ud8Ge2Pa'];
  const body = JSON.stringify({
    device: SECRET,
    getElementByIdOrName: 'internationalization-2024',
    password: 'Aa1'.repeat(8),
  });
  const headers = [['Authorization', `Bearer ${await jwtOf({ link: inClaims })}`]];
  const { leftIn } = redactExchanges([sent({ headers }, `${URL_}/${inPath}`), answered({ body })]);
  expect(leftIn()).toEqual({
    listed: [
      { place: 'request 1, URL', hint: '9fK2… (20 characters)' },
      { place: 'request 1, header Authorization, in a token, "link"', hint: 'Hb3V… (20 characters)' },
      { place: 'request 2, response body, "device"', hint: 'Zq81… (16 characters)' },
    ],
    more: 0,
  });
  const log = Array.from({ length: 12 }, (_, line) => `${inClaims}${line}=${inPath}`).join('\n');
  const many = redactFile(Buffer.from(`\n${log}`)).leftIn;
  expect(many).toMatchObject({ listed: { 0: { place: 'line 2' }, length: 10 }, more: 3 });
  expect(JSON.stringify(many)).not.toMatch(/Hb3Vn|9fK2m/);
});

test('a token in the claims of another loses its signature too', async () => {
  const [{ request }] = redacted(sent({ body: await jwtOf({ access_token: jwt }) }));
  expect(decode(decode(request.body).claims.access_token)).toMatchObject({ redacted: true, claims: { sub: 'viewer' } });
});

test('a string of megabytes does not stop the search', () => {
  const body = JSON.stringify({ file: '8/Pz'.repeat(3e6), password: SECRET });
  expect(redacted(sent({ body }))[0].request.body.slice(-30)).toContain('"password":"REDACTED"');
});

test('what is no secret stays, and redacting twice changes nothing', () => {
  const image = answered({ headers: [['Content-Type', 'image/png']], body: Uint8Array.of(0x89, 0, 1, 255) });
  const plain = answered({
    headers: [['WWW-Authenticate', 'Bearer error="invalid_token"']],
    body: '{"code":"token-expired","token_type":"Bearer","id":"5f0c8a52-3b1e-4d57-9a44-c0a7e25196d3"}',
  });
  expect(redacted(image, plain)).toEqual([image, plain]);
  const once = redacted(sent({ headers: [['Cookie', `a=1; b=${jwt}`]], body: `{"password":"${SECRET}"}` }));
  expect(redactExchanges(once)).toMatchObject({ exchanges: once, counts: { tokens: 0, secrets: 0 } });
});

describe('a file', () => {
  test('that is a HAR loses the fields that we do not know, whole or cut short', () => {
    const har = JSON.parse(FORMS.har.write([sent({}), sent({ headers: [['Authorization', `Bearer ${jwt}`]] })]));
    har.log.pages = [{ title: `${URL_}#${jwt}` }];
    Object.assign(har.log.entries[0], { _initiator: { url: `${URL_}?x=${SECRET}` } });
    har.log.entries[0].request.cookies = [{ name: 'x', value: SECRET }];
    for (const text of [JSON.stringify(har), JSON.stringify(har).slice(0, -400)]) {
      expect(redactText(text)).not.toMatch(new RegExp(`${SECRET}|${signature}`));
      expect(readCapture(redactText(text)).exchanges.length).toBeGreaterThan(0);
    }
  });

  test('that is a HAR after a comment says that the comment is left out', () => {
    const har = FORMS.har.write([sent({})]);
    expect(redactFile(Buffer.from(har)).notes).toEqual([]);
    expect(redactFile(Buffer.from(`# From staging\n${har}`)).notes).toEqual([expect.stringContaining('other text')]);
  });

  test('that is a log or raw HTTP keeps its layout', () => {
    expect(redactText(`12:00 login password=${SECRET} ok\r\n`)).toBe('12:00 login password=REDACTED ok\r\n');
    const http = (cookie: string) => `GET /a HTTP/1.1\nHost: api.example\nCookie: a=${cookie}\n\n`;
    expect(redactText(http('1'))).toBe(http('REDACTED'));
  });

  test('that is a message keeps its words around a command', () => {
    const message = (secret: string) =>
      `It fails:\n\ncurl '${URL_}' -b 'a=${secret}' --proxy-user me:${secret}\n\nWhy?\n`;
    expect(redactText(message('x'))).toBe(message('REDACTED'));
  });

  test('that is a command loses what only its options reveal', () => {
    const text = redactText(`curl ${URL_} -u admin:hunter -b 'a=short'`);
    expect(text).toMatch(/^curl /);
    expect(text).not.toMatch(new RegExp(`hunter|short|${base64('admin:hunter')}`));
  });

  test('that is compressed is refused', () => {
    expect(() => redactText(gzipSync(jwt))).toThrow('Unpack it');
  });
});
