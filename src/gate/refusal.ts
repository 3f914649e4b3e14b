// Why the gate refuses a request, and that refusal as an answer for Fetch, Node and Fastify.
import type { PairCode } from '../schemes/app-lock/pair.ts';

export type RefusalCode =
  | PairCode
  | 'token-missing'
  | 'token-invalid'
  | 'token-untrusted'
  | 'token-expired'
  | 'token-not-yet-valid'
  | 'token-life-too-long'
  | 'token-not-locked'
  | 'token-out-of-scope'
  | 'token-too-large'
  | 'too-many-tokens';

export interface Refusal {
  code: RefusalCode;
  message: string;
}

export const statusOf = ({ code }: Refusal): 401 | 403 => (code === 'token-out-of-scope' ? 403 : 401);

/** RFC 6750 §3: a challenge has at least one parameter, and no error code for a request that had no credentials. */
function challengeOf({ code }: Refusal): string {
  if (code === 'token-missing') return 'Bearer realm="countersign"';
  const error = code === 'token-out-of-scope' ? 'insufficient_scope' : 'invalid_token';
  return `Bearer error="${error}", error_description="${code}"`;
}

function refusalHeaders(refusal: Refusal): Record<string, string> {
  return {
    'Content-Type': 'application/json',
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
    'WWW-Authenticate': challengeOf(refusal),
  };
}

export function refusalResponse(refusal: Refusal): Response {
  return new Response(JSON.stringify(refusal), { status: statusOf(refusal), headers: refusalHeaders(refusal) });
}

/** What the gate uses of `http.ServerResponse`. */
export interface NodeResponse {
  writeHead(status: number, headers: Record<string, string>): unknown;
  end(body: string): unknown;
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
