import { type Refusal, refusalHeaders, statusOf } from './refusal.ts';

/** What the gate uses of `http.IncomingMessage` and of Express's request. */
export interface NodeRequest {
  url?: string | undefined;
  originalUrl?: string;
  rawHeaders: readonly string[];
}

/** What the gate uses of `http.ServerResponse`. */
export interface NodeResponse {
  writeHead(status: number, headers: Record<string, string>): unknown;
  end(body: string): unknown;
}

/** `request.headers` keeps only the first Authorization line, and the rules count them all. */
export function authorizationLines({ rawHeaders }: NodeRequest): string[] {
  const lines: string[] = [];
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index] ?? '';
    if (name.length === 13 && name.toLowerCase() === 'authorization') lines.push(rawHeaders[index + 1] ?? '');
  }
  return lines;
}

/** What the gate uses of Fastify's reply. */
export interface FastifyReply {
  raw: NodeResponse;
  code(status: number): unknown;
  headers(headers: Record<string, string>): unknown;
  send(body: string): unknown;
}

export const isFastifyReply = (response: NodeResponse | FastifyReply): response is FastifyReply =>
  !('writeHead' in response);

export function sendRefusal(response: NodeResponse | FastifyReply, refusal: Refusal): void {
  if (isFastifyReply(response)) {
    // Fastify holds the headers of earlier hooks, such as those for CORS, until its own `send`.
    response.code(statusOf(refusal));
    response.headers(refusalHeaders(refusal));
    response.send(JSON.stringify(refusal));
  } else {
    response.writeHead(statusOf(refusal), refusalHeaders(refusal));
    response.end(JSON.stringify(refusal));
  }
}
