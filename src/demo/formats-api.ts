import type { IncomingMessage } from 'node:http';
import { verify } from '../tokens/formats.ts';
import { trustOf } from '../tokens/keys.ts';
import { judge } from '../tokens/verdict.ts';
import { findInText } from '../traffic/find/text.ts';
import { type Handler, sendJson } from './http.ts';
import { keyFrom, makeSamples, type Sample } from './samples.ts';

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
