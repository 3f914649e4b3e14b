import { bodyAsText, isBinary } from '../bytes.ts';
import type { Body, Exchange, Header } from '../exchange.ts';
import { headerValue } from '../headers.ts';
import type { OnProgress } from '../progress.ts';
import { utf16Order } from '../read/text.ts';
import { type LeftIn, Leftovers } from './random.ts';
import { Redactor } from './text.ts';

export interface Redaction {
  exchanges: Exchange[];
  text: string;
  /** Distinct tokens and other secrets that were blanked, and bodies that were left out. */
  counts: { tokens: number; secrets: number; bodies: number };
  /** Lists the random-looking values that remain in the exchanges. */
  leftIn(onProgress?: OnProgress): LeftIn;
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
/** A longer name may be a token that was sent in the wrong place. */
const MAX_HEADER_NAME = 48;
const URL_PARTS = /^([a-z][a-z\d+.-]{0,16}:\/\/)([^/?#]*@)?([^/?#]*)(.*)$/is;

function isMedia(headers: Header[]): boolean {
  const type = headerValue(headers, 'content-type') ?? '';
  return MEDIA.test(type) && !TEXT.test(type);
}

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

function leftoversOf(exchanges: readonly Exchange[], onProgress?: OnProgress): LeftIn {
  const leftovers = new Leftovers();
  for (const [index, { request, response, messages }] of exchanges.entries()) {
    const place = `request ${index + 1},`;
    leftovers.add(request.url, `${place} URL`);
    for (const [side, message] of [[place, request] as const, [`${place} response`, response] as const]) {
      if (!message) continue;
      for (const [name, value] of message.headers) leftovers.addHeader(name, value, side);
      if (message.body !== null && !isMedia(message.headers))
        leftovers.add(bodyAsText(message.body).text, `${side} body`);
    }
    for (const [at, { data }] of messages.entries()) leftovers.add(bodyAsText(data).text, `${place} message ${at + 1}`);
    onProgress?.(index + 1, exchanges.length);
  }
  return leftovers.list();
}

/** Leaves no usable token, cookie or key in the exchanges, or in the text that goes with them. Claims stay readable. */
export function redactExchanges(exchanges: readonly Exchange[], text = '', onProgress?: OnProgress): Redaction {
  const redactor = new Redactor();
  let bodies = 0;
  // It may be compressed or encrypted, so a search proves nothing.
  const leftOut = (body: Body): string => {
    bodies++;
    return `[${body.length} bytes of binary data were left out]`;
  };
  const edits: Edits = {
    url(url) {
      // A cookie can hold the site's own name, which must not vanish from every URL.
      const [, scheme = '', user = '', host = '', rest = ''] = URL_PARTS.exec(url) ?? ['', '', '', '', url];
      const credentials = user && redactor.text(`${scheme}${user}`).slice(scheme.length);
      return scheme + credentials + host + redactor.text(rest);
    },
    headers: (headers) =>
      headers.map(([name, value]) => [
        name.length > MAX_HEADER_NAME ? redactor.media(name) : name,
        /^(?:host|:authority)$/i.test(name) ? value : redactor.header(name, value),
      ]),
    body(body, headers) {
      if (typeof body === 'string') {
        const cleaned = redactor.text(body);
        return isBinary(cleaned) ? leftOut(body) : cleaned;
      }
      const { text: plain, toBody } = bodyAsText(body);
      const hasControls = CONTROL.test(plain);
      // A server may call anything an image.
      if (isMedia(headers)) return toBody(hasControls ? redactor.media(plain) : redactor.text(plain));
      const isText = TEXT.test(headerValue(headers, 'content-type') ?? '') || utf16Order(body);
      return isText && !hasControls ? toBody(redactor.text(plain)) : leftOut(body);
    },
  };
  let done = 0;
  const edit = (exchange: Exchange): Exchange => {
    onProgress?.(done++, 2 * exchanges.length);
    return edited(exchange, edits);
  };
  const pass = () => ({ exchanges: exchanges.map(edit), text: redactor.text(text) });

  // A secret may be echoed before the place that names it, so the first pass only learns.
  pass();
  redactor.startSweep();
  bodies = 0;
  const result = pass();
  return {
    ...result,
    counts: { ...redactor.counts, bodies },
    leftIn: (report) => leftoversOf(result.exchanges, report),
  };
}
