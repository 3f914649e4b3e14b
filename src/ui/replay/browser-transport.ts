import { type Answered, cancelReplay, sendReplay } from '../../protocol/replay-endpoints.ts';
import type { Transport } from '../../replay/transport.ts';
import { bodyOf, fromByteString, toByteString } from '../../traffic/bytes.ts';
import type { HttpRequest } from '../../traffic/exchange.ts';
import { headerValue } from '../../traffic/headers.ts';
import { bytesOf, forTools, joinRepeats, requestTarget } from '../../traffic/write/wire.ts';
import { ask } from '../kit/ask.ts';

const WAY_OUT = 'The command line sends it as it is.';

/** Compares what we asked for with what the browser says it sent. */
function differences(wanted: HttpRequest, asked: HttpRequest, sent: Answered['sent']): string[] {
  if (!sent) return ['The browser did not say which headers it sent, so the request is shown as it was handed over.'];
  const notes = asked.headers
    .filter(([name, value]) => headerValue(sent.headers, name.toLowerCase()) !== value.trim())
    .map(([name]) => `The browser would not let us set the ${name} header. ${WAY_OUT}`);
  if (asked.headers.length < wanted.headers.length) {
    notes.push(`The browser cannot repeat a header, so its values went on one line. ${WAY_OUT}`);
  }
  if (requestTarget(sent.url) !== requestTarget(wanted.url)) notes.push(`The browser normalised the URL. ${WAY_OUT}`);
  return notes;
}

/** The background sends, because it can watch the request with webRequest in every browser. */
export const browserTransport: Transport = async (request, signal) => {
  const wanted = forTools(request);
  const asked = { ...wanted, headers: joinRepeats(wanted.headers) };
  if (asked.body !== null && /^(?:GET|HEAD)$/i.test(asked.method)) {
    throw new Error(`Not sent: a browser allows no body with ${asked.method}. ${WAY_OUT}`);
  }
  const id = crypto.randomUUID();
  const cancel = (): void => void ask(cancelReplay, id).catch(() => {});
  signal.throwIfAborted();
  signal.addEventListener('abort', cancel);
  try {
    const body = asked.body === null ? null : btoa(toByteString(bytesOf(asked.body)));
    const { sent, status, headers, truncated, ...answer } = await ask(sendReplay, { ...asked, id, body });
    return {
      sent: { ...asked, ...sent },
      response: { status, headers, body: answer.body ? bodyOf(fromByteString(atob(answer.body))) : null },
      truncated,
      notes: differences(wanted, asked, sent),
    };
  } finally {
    signal.removeEventListener('abort', cancel);
  }
};
