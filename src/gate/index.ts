import { loadVerifier, type Verifier } from '../tokens/ethereum/fast-recover.ts';
import type { Report } from '../tokens/report.ts';
import { keepPrivate, privateChanges, privateResponse } from './cache-control.ts';
import { authorizationLines, createCheck, type Decision, type NodeRequest } from './check.ts';
import type { GateOptions } from './options.ts';
import { type FastifyReply, isFastifyReply, type NodeResponse, refusalResponse, sendRefusal } from './refusal.ts';

export { withoutPathToken } from '../schemes/app-lock/credentials.ts';
export type { GateOptions } from './options.ts';
export type { RefusalCode } from './refusal.ts';
export type { Verifier };

/** Fastify and Hono hand out a request of their own, with the server's in `raw`. */
type OrRaw<Plain> = Plain | { raw: Plain };

/** What the gate uses of Hono's context. */
interface HonoContext {
  req: { raw: Request };
  res: Response;
  header(name: string, value: string | undefined): void;
}

export interface Gate {
  /** Middleware for `node:http`, Express and Connect, and a Fastify `onRequest` hook: calls `next`, or refuses. */
  (request: OrRaw<NodeRequest>, response: NodeResponse | FastifyReply, next: () => void): void;
  /** The refusal to send, or null when the request is accepted. It cannot keep your answer out of caches: `wrap` can. */
  fetch(request: Request): Response | null;
  /** Puts the gate before a Fetch handler. */
  wrap<Incoming extends Request, Rest extends unknown[]>(
    handler: (request: Incoming, ...rest: Rest) => Response | Promise<Response>,
  ): (request: Incoming, ...rest: Rest) => Promise<Response>;
  /** Middleware for Hono. */
  hono(context: HonoContext, next: () => Promise<void>): Promise<Response | undefined>;
  /** What the trusted signer signed, for a request that this gate accepted. */
  tokenOf(request: OrRaw<NodeRequest | Request>): Report | null;
  /** Which code checks signatures, once it has loaded. */
  verifier(): Promise<Verifier>;
}

/** Unwraps Fastify's or Hono's request. `raw` alone does not mark one, as a body parser may put a `raw` on Node's. */
const plainOf = <Plain extends NodeRequest | Request>(request: OrRaw<Plain>): Plain =>
  'raw' in request && !('rawHeaders' in request || request instanceof Request) ? request.raw : (request as Plain);

export function createGate(options: GateOptions): Gate {
  const check = createCheck(options);
  const { sharedCache = false } = options;
  const accepted = Symbol('accepted token');
  type Marked = { [accepted]?: Report | null };

  function decide(request: NodeRequest | Request, url: string, authorization: readonly string[]): Decision {
    const decision = check(url, authorization);
    if (decision.refusals.length === 0) (request as Marked)[accepted] = decision.token;
    return decision;
  }

  function decideFetch(request: Request): { refusal: Response | null; isPrivate: boolean } {
    const { refusals, locked } = decide(request, request.url, [request.headers.get('authorization') ?? '']);
    return { refusal: refusals[0] ? refusalResponse(refusals[0]) : null, isPrivate: locked && !sharedCache };
  }

  function middleware(given: OrRaw<NodeRequest>, response: NodeResponse | FastifyReply, next: () => void): void {
    const request = plainOf(given);
    const { refusals, locked } = decide(request, request.originalUrl ?? request.url ?? '', authorizationLines(request));
    if (refusals[0]) sendRefusal(response, refusals[0]);
    else {
      if (locked && !sharedCache) keepPrivate(isFastifyReply(response) ? response.raw : response);
      next();
    }
  }

  const forms: Pick<Gate, keyof Gate> = {
    fetch: (request) => decideFetch(request).refusal,
    wrap(handler) {
      if (typeof handler !== 'function')
        throw new TypeError('gate.wrap takes a function from a Request to a Response.');
      return async (request, ...rest) => {
        const { refusal, isPrivate } = decideFetch(request);
        if (refusal) return refusal;
        const response = await handler(request, ...rest);
        return isPrivate ? privateResponse(response) : response;
      };
    },
    async hono(context, next) {
      const { refusal, isPrivate } = decideFetch(context.req.raw);
      if (refusal) return refusal;
      await next();
      // Hono copies the old answer's headers onto one that replaces it, so they are changed in place.
      if (isPrivate) for (const [name, value] of privateChanges(context.res.headers)) context.header(name, value);
      return undefined;
    },
    // A copy: the claims are shared with the cache, and a handler may change what it is given.
    tokenOf: (request) => structuredClone((plainOf(request) as Marked)[accepted] ?? null),
    verifier: loadVerifier,
  };
  return Object.assign(middleware, forms);
}
