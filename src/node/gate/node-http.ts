import type { Refusal } from './check.ts';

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

export function refusalHeaders({ code }: Refusal): Record<string, string> {
  return {
    'Content-Type': 'application/json',
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
    // RFC 6750 §3.1: no error code for a request that had no credentials.
    'WWW-Authenticate':
      code === 'token-missing' ? 'Bearer' : `Bearer error="invalid_token", error_description="${code}"`,
  };
}

export function sendRefusal(response: NodeResponse, refusal: Refusal): void {
  response.writeHead(401, refusalHeaders(refusal));
  response.end(JSON.stringify(refusal));
}
