// An XHR follows every redirect, and would carry its DPoP proof to another origin. So one that needs a proof is sent
// by fetch, and the XHR object shows that response as its own.
import { lockHolding, locksFor, mustWaitForLock, type Signs, sendProven, signsOf } from './dpop-fetch.ts';
import type { Send } from './wrap-fetch.ts';
import type { Body, Opened, XhrDetour } from './wrap-xhr.ts';

type Shown = Partial<Record<keyof XMLHttpRequest, unknown>>;

const signsIn = ({ method, url, headers }: Opened, body: Body): Signs | null =>
  signsOf(method, url, new Headers(headers), body);

function needsProof(opened: Opened, body: Body): boolean {
  const signs = locksFor(opened.url).length > 0 && signsIn(opened, body);
  return !!signs && (signs.isForm || !!lockHolding(signs));
}

function orNull<Value>(make: () => Value): Value | null {
  try {
    return make();
  } catch {
    return null;
  }
}

function headOf({ status, statusText, url, headers }: Response): Shown {
  return {
    status,
    statusText,
    responseURL: url,
    getResponseHeader: (name: string) => orNull(() => headers.get(name)),
    getAllResponseHeaders: () => [...headers].map(([name, value]) => `${name}: ${value}\r\n`).join(''),
  };
}

/** What `response` and `responseXML` hold at the end (XHR §3.6.9). */
async function bodyOf(wanted: XMLHttpRequestResponseType, blob: Blob, text: string): Promise<Shown> {
  if (wanted === 'blob') return { response: blob };
  if (wanted === 'arraybuffer') return { response: await blob.arrayBuffer() };
  if (wanted === 'json') return { response: orNull(() => JSON.parse(text)) };
  const type = /^[^;]*[/+]xml\b/.test(blob.type) ? 'text/xml' : wanted && /^text\/html/.test(blob.type) && 'text/html';
  const responseXML = type && wanted !== 'text' ? orNull(() => new DOMParser().parseFromString(text, type)) : null;
  return wanted === 'document' ? { response: responseXML, responseXML } : { responseXML };
}

function sendInstead(send: Send, xhr: XMLHttpRequest, opened: Opened, given: Body): void {
  const { method, url, headers } = opened;
  const body = /^(get|head)$/i.test(method)
    ? null
    : given instanceof Document
      ? new XMLSerializer().serializeToString(given)
      : (given ?? null);
  const controller = new AbortController();
  const { signal } = controller;
  const overridden = new Set<string>();
  let isUploading = body !== null;
  let isOver = false;

  const show = (values: Shown): void => {
    for (const [name, value] of Object.entries(values)) {
      overridden.add(name);
      Object.defineProperty(xhr, name, { value, configurable: true, writable: true });
    }
  };
  const fire = (target: EventTarget, types: string[], loaded = 0, total = 0): void => {
    for (const type of types)
      target.dispatchEvent(new ProgressEvent(type, { loaded, total, lengthComputable: total > 0 }));
  };
  /** The page's handlers may abort or reopen the request, which ends our work. */
  const advance = (readyState: number, values?: Shown): void => {
    signal.throwIfAborted();
    show({ ...values, readyState });
    xhr.dispatchEvent(new Event('readystatechange'));
    signal.throwIfAborted();
  };
  const stop = (): void => {
    isOver = true;
    clearTimeout(timer);
    controller.abort();
  };
  const uncover = (): void => {
    for (const name of overridden) Reflect.deleteProperty(xhr, name);
  };
  const finish = (type: string, values?: Shown, loaded?: number, total?: number): void => {
    if (isOver) return;
    stop();
    if (type !== 'load') uncover();
    show({ ...values, readyState: xhr.DONE });
    xhr.dispatchEvent(new Event('readystatechange'));
    if (isUploading) fire(xhr.upload, [type, 'loadend']);
    fire(xhr, [type, 'loadend'], loaded, total);
  };
  const timer = xhr.timeout ? setTimeout(finish, xhr.timeout, 'timeout') : undefined;

  async function receive(): Promise<void> {
    const request = new Request(url, {
      method,
      headers,
      body,
      signal,
      credentials: xhr.withCredentials ? 'include' : 'same-origin',
    });
    const copy = isUploading && !(body instanceof Blob) ? request.clone() : null;
    const response = await sendProven(send, request);
    if (isUploading) {
      // fetch tells nothing of an upload until it is answered.
      const { size } = copy ? await copy.blob() : (body as Blob);
      signal.throwIfAborted();
      isUploading = false;
      fire(xhr.upload, ['progress', 'load', 'loadend'], size, size);
    }
    advance(xhr.HEADERS_RECEIVED, headOf(response));

    const wanted = xhr.responseType;
    const type = response.headers.get('Content-Type') ?? '';
    const total = Number(response.headers.get('Content-Length'));
    const charset = wanted === 'json' ? undefined : /charset="?([\w-]+)/i.exec(type)?.[1];
    const decoder = orNull(() => new TextDecoder(charset)) ?? new TextDecoder();
    const isBinary = wanted === 'blob' || wanted === 'arraybuffer';
    const asText = (text: string): Shown =>
      wanted === '' || wanted === 'text' ? { response: text, responseText: text } : {};
    const chunks: BlobPart[] = [];
    let [text, loaded] = ['', 0];
    const reader = response.body?.getReader();
    for (let chunk = await reader?.read(); chunk?.value; chunk = await reader?.read()) {
      if (isBinary) chunks.push(chunk.value);
      else text += decoder.decode(chunk.value, { stream: true });
      loaded += chunk.value.length;
      advance(xhr.LOADING, asText(text));
      fire(xhr, ['progress'], loaded, total);
    }
    text += decoder.decode();
    finish('load', { ...asText(text), ...(await bodyOf(wanted, new Blob(chunks, { type }), text)) }, loaded, total);
  }

  opened.standIn = {
    abort() {
      finish('abort');
      // Unless a handler has opened it again.
      if (xhr.readyState !== xhr.DONE) return;
      uncover();
      show({ readyState: xhr.UNSENT });
    },
    drop() {
      stop();
      uncover();
    },
  };
  receive().catch(() => finish('error'));
  if (!opened.started) fire(xhr, ['loadstart']);
  if (isUploading && !isOver) fire(xhr.upload, ['loadstart']);
}

export function dpopDetour(send: Send): XhrDetour {
  return {
    mustWait: (opened, body) => mustWaitForLock() && !!signsIn(opened, body),
    take(xhr, opened, body) {
      if (needsProof(opened, body)) sendInstead(send, xhr, opened, body);
      return !!opened.standIn;
    },
  };
}
