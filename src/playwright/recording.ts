// The requests of a test's pages, kept in memory with their secrets, and the redacted view that a test gets of them.
import type { BrowserContext, Request, Response, WebSocket } from '@playwright/test';
import type { Inspection } from '../diagnosis/diagnosis.ts';
import { type InspectOptions, inspect } from '../index.ts';
import { bodyOf } from '../traffic/bytes.ts';
import type { Exchange, Header, HttpRequest } from '../traffic/exchange.ts';
import { Redactor } from '../traffic/redact/text.ts';
import { writeHar } from '../traffic/write/har.ts';

export type ReportOptions = InspectOptions;

/** Tokens and the reasons for refusals come in small answers to a page's own calls. Media and scripts are not kept. */
const MAX_BODY_BYTES = 256 * 1024;
const KEPT_BODY = /json|xml|mpegurl|urlencoded|text\/plain/i;

const headersOf = (list: { name: string; value: string }[]): Header[] => list.map(({ name, value }) => [name, value]);

/** Only with the answer does the browser tell the headers as sent, with the cookies and those of network rules. */
async function readHeads(exchange: Exchange, response: Response): Promise<void> {
  const request = response.request();
  const [sent, received] = await Promise.all([request.headersArray(), response.headersArray()]);
  exchange.request.headers = headersOf(sent);
  exchange.sentAt = request.timing().startTime || exchange.sentAt;
  exchange.cached = response.fromServiceWorker();
  exchange.response = { status: response.status(), headers: headersOf(received), body: null };
}

async function readBody(exchange: Exchange, response: Response): Promise<void> {
  const { 'content-type': type = '', 'content-length': length } = response.headers();
  if (!KEPT_BODY.test(type) || Number(length) > MAX_BODY_BYTES) return;
  const body = await response.body();
  if (exchange.response && body.length <= MAX_BODY_BYTES) exchange.response.body = bodyOf(body);
}

export class Recording {
  readonly #exchanges = new Map<Request | WebSocket, Exchange>();
  readonly #reads = new Map<Request, Promise<void>>();

  constructor(context: BrowserContext) {
    context.on('request', (request) => {
      if (!/^https?:/.test(request.url())) return;
      const body = request.postDataBuffer();
      const headers = Object.entries(request.headers());
      this.#add(request, { method: request.method(), url: request.url(), headers, body: body && bodyOf(body) });
    });
    context.on('response', (response) => this.#read(response.request(), readHeads));
    context.on('requestfinished', (request) => this.#read(request, readBody));
    for (const page of context.pages()) page.on('websocket', (socket) => this.#follow(socket));
    context.on('page', (page) => page.on('websocket', (socket) => this.#follow(socket)));
  }

  /** In the order of sending. */
  async exchanges(): Promise<Exchange[]> {
    await Promise.all(this.#reads.values());
    return [...this.#exchanges.values()];
  }

  /** Tokens are judged as they were sent, and only then blanked. */
  async report(options?: ReportOptions): Promise<Inspection> {
    return this.redacted(await inspect(writeHar(await this.exchanges()), options));
  }

  /** A copy of a report with its tokens made harmless, and without the secrets of any recorded header. */
  redacted<Data>(data: Data): Data {
    const redactor = new Redactor();
    for (const { request, response } of this.#exchanges.values()) {
      for (const [name, value] of [...request.headers, ...(response?.headers ?? [])]) redactor.header(name, value);
    }
    const pass = (): Data =>
      JSON.parse(JSON.stringify(data), (name, value: unknown) => {
        if (name === 'claims' || name === 'header') return JSON.parse(redactor.text(JSON.stringify(value)));
        if (typeof value !== 'string') return value;
        // Our own sentences speak of tokens and keys, so they are searched for secrets and not for their names.
        return name === 'url' || name === 'raw' ? redactor.text(value) : redactor.media(value);
      });
    pass();
    redactor.startSweep();
    return pass();
  }

  #add(source: Request | WebSocket, request: HttpRequest): Exchange {
    const exchange = { request, response: null, sentAt: Date.now(), messages: [] };
    this.#exchanges.set(source, exchange);
    return exchange;
  }

  /** A read fails when its page has gone, and the exchange then stays as far as it was known. */
  #read(request: Request, fill: (exchange: Exchange, response: Response) => Promise<void>): void {
    const exchange = this.#exchanges.get(request);
    if (!exchange) return;
    const reading = Promise.all([request.response(), this.#reads.get(request)]).then(async ([response]) => {
      if (response) await fill(exchange, response);
    });
    this.#reads.set(
      request,
      reading.catch(() => {}),
    );
  }

  #follow(socket: WebSocket): void {
    const { messages } = this.#add(socket, { method: 'GET', url: socket.url(), headers: [], body: null });
    const keep = (direction: 'sent' | 'received', data: string | Uint8Array): void => {
      if (data.length <= MAX_BODY_BYTES) messages.push({ direction, at: Date.now(), data });
    };
    socket.on('framesent', ({ payload }) => keep('sent', payload));
    socket.on('framereceived', ({ payload }) => keep('received', payload));
  }
}
