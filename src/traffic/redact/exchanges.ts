import type { Body, Exchange, Header } from '../exchange.ts';
import { bodyAsText } from '../find/body.ts';
import { replaceTokens, replaceTokensInHeaders } from '../find/replace.ts';
import { headerValue } from '../headers.ts';
import { utf16Order } from '../read/text.ts';
import { blankHeader } from './headers.ts';
import { Secrets } from './secrets.ts';
import { blankSecrets } from './text.ts';
import { Defuser } from './tokens.ts';

export interface Redaction {
  exchanges: Exchange[];
  text: string;
  /** Distinct tokens and other secrets that were blanked, and bodies that were left out. */
  counts: { tokens: number; secrets: number; bodies: number };
}

interface Edits {
  url(url: string): string;
  headers(headers: Header[]): Header[];
  body(body: Body, headers: Header[]): Body;
}

const MEDIA = /^\s*(?:image|video|audio|font)\//i;
const TEXT = /^\s*text\/|json|xml|javascript|urlencoded/i;
/** No text has these, in whatever code page, and compressed data soon does. */
const CONTROL = /[^\t-\r\x20-\uffff]/;

function edited(exchange: Exchange, edits: Edits): Exchange {
  const message = <Message extends { headers: Header[]; body: Body | null }>(old: Message): Message => ({
    ...old,
    headers: edits.headers(old.headers),
    body: old.body === null ? null : edits.body(old.body, old.headers),
  });
  const { request, response, messages } = exchange;
  return {
    ...exchange,
    request: { ...message(request), url: edits.url(request.url) },
    response: response && message(response),
    messages: messages.map((frame) => ({ ...frame, data: edits.body(frame.data, []) })),
  };
}

/** Leaves no usable token, cookie or key in the exchanges, or in the text that goes with them. Claims stay readable. */
export function redactExchanges(exchanges: readonly Exchange[], text = ''): Redaction {
  const secrets = new Secrets();
  const defuser = new Defuser(secrets);
  let bodies = 0;
  const blank = (plain: string): string => blankSecrets(replaceTokens(plain, defuser), secrets);
  const sweep = (plain: string): string => secrets.sweep(plain);

  function blankBody(body: Body, headers: Header[]): Body {
    if (typeof body === 'string') return blank(body);
    const { text: plain, toBody } = bodyAsText(body);
    const type = headerValue(headers, 'content-type') ?? '';
    if (MEDIA.test(type) && !TEXT.test(type)) return toBody(replaceTokens(plain, defuser));
    if ((TEXT.test(type) || utf16Order(body)) && !CONTROL.test(plain)) return toBody(blank(plain));
    // It may be compressed or encrypted, so a search proves nothing.
    bodies++;
    return `[${body.length} bytes of binary data were left out]`;
  }

  // Secrets are first found by their names, and then swept from wherever else they stand.
  const blanked = exchanges.map((exchange) =>
    edited(exchange, {
      url: blank,
      headers: (headers) =>
        replaceTokensInHeaders(headers, defuser).map(([name, value]) => [
          name,
          blankHeader(name, value, secrets) ?? blankSecrets(value, secrets),
        ]),
      body: blankBody,
    }),
  );
  const blankedText = blank(text);
  const sweeps: Edits = {
    // A cookie can hold the site's own name, which must not vanish from every URL.
    url: (url) => url.replace(/(?<=^[^/]*\/\/[^/?#]*)[/?#].*/s, sweep),
    headers: (headers) =>
      headers.map(([name, value]) => [name, /^(?:host|:authority)$/i.test(name) ? value : sweep(value)]),
    body(body) {
      const { text: plain, toBody } = bodyAsText(body);
      return toBody(sweep(plain));
    },
  };
  return {
    exchanges: blanked.map((exchange) => edited(exchange, sweeps)),
    text: sweep(blankedText),
    counts: { tokens: defuser.size, secrets: secrets.size, bodies },
  };
}
