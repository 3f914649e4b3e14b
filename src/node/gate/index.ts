import type { Report } from '../../tokens/report.ts';
import { createCheck, type GateOptions } from './check.ts';
import { authorizationLines, type NodeRequest, type NodeResponse, refusalHeaders, sendRefusal } from './node-http.ts';

export type { GateOptions, RefusalCode } from './check.ts';

export interface Gate {
  /** Middleware for `node:http`, Express and Connect: calls `next`, or answers 401. */
  (request: NodeRequest, response: NodeResponse, next: () => void): void;
  /** The Fetch form: the 401 to send, or null when the request is accepted. */
  fetch(request: Request): Response | null;
  /** The access token of a request that this gate accepted, for checking its claims against the resource. */
  tokenOf(request: NodeRequest | Request): Report | null;
}

export function createGate(options: GateOptions): Gate {
  const check = createCheck(options);
  const accepted = Symbol('accepted token');
  type Marked = { [accepted]?: Report | null };

  const middleware = (request: NodeRequest, response: NodeResponse, next: () => void): void => {
    const { refusals, token } = check(request.originalUrl ?? request.url ?? '', authorizationLines(request));
    if (refusals[0]) sendRefusal(response, refusals[0]);
    else {
      (request as Marked)[accepted] = token;
      next();
    }
  };

  return Object.assign(middleware, {
    fetch(request: Request): Response | null {
      const { refusals, token } = check(request.url, [request.headers.get('authorization') ?? '']);
      const [refusal] = refusals;
      if (refusal) return new Response(JSON.stringify(refusal), { status: 401, headers: refusalHeaders(refusal) });
      (request as Marked)[accepted] = token;
      return null;
    },
    // A copy: the claims are shared with the cache, and a handler may change what it is given.
    tokenOf: (request: NodeRequest | Request): Report | null => structuredClone((request as Marked)[accepted] ?? null),
  });
}
