// A good and a broken request of each format, and the API that checks them.
import type { IncomingMessage } from 'node:http';
import { bytesToHex } from '@noble/hashes/utils.js';
import type { ExactClaims } from '../tokens/claims.ts';
import { addressOf, generateKey } from '../tokens/ethereum/address.ts';
import { decode, verify } from '../tokens/formats.ts';
import { readSigningKey, type SigningKey, trustOf } from '../tokens/keys.ts';
import { tamper } from '../tokens/reissue.ts';
import type { FormatName } from '../tokens/report.ts';
import { type Options, sign, template, withFreshTimes } from '../tokens/sign.ts';
import { judge } from '../tokens/verdict.ts';
import { findInText } from '../traffic/find/text.ts';
import { type Handler, sendJson } from './http.ts';

/** A request for the page to send, as `fetch` takes it. */
export interface Sample {
  group: string;
  title: string;
  url: string;
  init: { method?: string; headers?: Record<string, string>; body?: string };
}

const keyFrom = (bytes: Uint8Array): SigningKey => readSigningKey(`0x${bytesToHex(bytes)}`);

const bearer = (token: string): Sample['init'] => ({ headers: { Authorization: `Bearer ${token}` } });

function tampered(raw: string): string {
  const token = decode(raw);
  const changed = token && tamper(token);
  if (!changed) throw new Error('This sample has no signed claim to change.');
  return changed;
}

/** Each format, good and broken, signed just now. `media` is the gated media server. */
async function makeSamples(issuer: SigningKey, media: string): Promise<Sample[]> {
  function make(format: FormatName, options: Options = {}, claims: ExactClaims = {}, key = issuer, expired = false) {
    const draft = template(format, options);
    const audience: ExactClaims = format === 'jwt' ? { aud: 'countersign-demo' } : {};
    return sign(
      withFreshTimes({ ...draft, claims: { ...draft.claims, ...audience, ...claims } }, Date.now(), expired),
      key,
    );
  }
  const old = (format: FormatName, options?: Options, key = issuer) => make(format, options, {}, key, true);

  const holder = generateKey();
  const locked = await make('eat', {}, { cnf: { aek: addressOf(holder), ttl: 30 } });
  const confirmation = { type: 'confirmation' };
  const confirmed = (token: string): Sample['init'] => ({ headers: { Authorization: `confirmation ${token}` } });
  const clip = `${media}/clip.m3u8?authorization=${locked}`;
  const embed = await make('eat', { type: 'state-channel' }, { adr: addressOf(holder) });
  const client = await make('eat', { type: 'client', embed }, {}, keyFrom(holder));
  const es256 = { alg: 'ES256' };
  const user = { sub: 'shopper@example.com', scope: 'orders:read profile' };
  const api = '/formats/api';

  const groups: Record<string, [title: string, url: string, init?: Sample['init']][]> = {
    JWT: [
      ['Good', `${api}/profile`, bearer(await make('jwt', es256, user))],
      ['Expired', `${api}/orders`, bearer(await old('jwt', es256))],
      ['Unsigned (alg none)', `${api}/admin`, bearer(await make('jwt', { alg: 'none' }, { sub: 'admin' }))],
      ['“Bearer undefined”', `${api}/settings`, bearer('undefined')],
      ['Lost on a redirect', '/formats/moved', bearer(await make('jwt', es256, user))],
    ],
    'EAT with an app lock': [
      ['Good, with its confirmation', clip, confirmed(await make('eat', confirmation, {}, keyFrom(holder)))],
      ['No confirmation', clip],
      ['Stale confirmation', clip, confirmed(await old('eat', confirmation, keyFrom(holder)))],
      ['Confirmed by another key', clip, confirmed(await make('eat', confirmation, {}, keyFrom(generateKey())))],
    ],
    EAT: [
      ['Good, embedding a key server’s token', `${api}/library`, bearer(client)],
      ['Cut short', `${api}/playout`, bearer((await make('eat')).slice(0, -24))],
    ],
    ETHAuth: [
      ['Good', `${api}/wallet`, bearer(await make('ethauth'))],
      ['Changed after signing', `${api}/balance`, bearer(tampered(await make('ethauth')))],
    ],
    Arianee: [
      [
        'Good, in a JSON body',
        `${api}/passport`,
        { method: 'POST', body: JSON.stringify({ token: await make('arianee') }) },
      ],
      ['Expired, in the URL', `${api}/certificate?arianeeAccessToken=${encodeURIComponent(await old('arianee'))}`],
    ],
    zauth: [
      ['Good', `${api}/conversations`, bearer(await make('zauth'))],
      ['Expired, in the URL', `${api}/notifications?access_token=${encodeURIComponent(await old('zauth'))}`],
    ],
  };
  return Object.entries(groups).flatMap(([group, samples]) =>
    samples.map(([title, url, init = {}]) => ({ group, title, url, init })),
  );
}

export interface FormatsDemo {
  samples: Sample[];
  /** What verifies the samples that name no signer. */
  publicKeys: { jwt: string; zauth: string; signer: string };
}

const MAX_BODY_CHARACTERS = 100_000;

async function bodyOf(request: IncomingMessage): Promise<string> {
  let body = '';
  for await (const chunk of request.setEncoding('utf8')) {
    body += chunk;
    if (body.length > MAX_BODY_CHARACTERS) throw new Error('The body is too long for the demo.');
  }
  return body;
}

/** Everything under `/formats/`: the samples, and an API that checks them and, like most, never says why it refuses. */
export function formatsHandler(signerKey: Uint8Array, media: string): Handler {
  const issuer = keyFrom(signerKey);
  const trust = trustOf(issuer);

  return async (request, response, { pathname }) => {
    if (pathname === '/formats/samples') {
      const publicKeys = { jwt: trust.jwtKeys.join(''), zauth: trust.zauthKeys, signer: trust.signers.join('') };
      const demo: FormatsDemo = { samples: await makeSamples(issuer, media), publicKeys };
      return sendJson(response, 200, demo);
    }
    // To another origin, so that the browser drops the Authorization header.
    if (pathname === '/formats/moved') return void response.writeHead(307, { Location: `${media}/clip.m3u8` }).end();

    const [found] = findInText([request.headers.authorization, request.url, await bodyOf(request)].join('\n\n'));
    const verified = found && (await verify(found.raw, trust));
    const isAccepted = !!verified && judge(verified, Date.now()).verdict === 'valid';
    sendJson(response, isAccepted ? 200 : 401, isAccepted ? { ok: true } : { error: 'Unauthorized' });
  };
}
