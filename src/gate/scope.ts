import { withoutPathToken } from '../schemes/app-lock/credentials.ts';
import type { Claims } from '../tokens/report.ts';
import type { GateOptions } from './options.ts';
import type { Refusal } from './refusal.ts';

/** Only a plain host. In `http:///a/b`, `URL` takes `a` for the host, and Express takes it for a part of the path. */
const ORIGIN = /^https?:\/\/(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?/i;
/** A dot segment, however it is escaped, and also before the `;` at which Java servers cut a segment. */
const DOT_SEGMENT = /\/(?:\.|%2e){1,2}(?:$|[/;]|%3b)/i;
/** Servers differ on whether these divide or end a path, and `URL` drops tabs and line breaks. */
const UNCLEAR_CHARACTER = /[\\#]|\/\/|%2f|%5c|%00|[^!-\uffff]/i;

const outOfScope = (message: string): Refusal => ({ code: 'token-out-of-scope', message });

/**
 * The address as `authorize` gets it. Null when a router, a proxy or a file server could resolve the path to
 * another resource than `URL` does, as with `/films/mine/../yours`.
 */
function resolve(url: string): URL | null {
  const origin = ORIGIN.exec(url)?.[0] ?? '';
  const target = url.slice(origin.length);
  const [path = ''] = target.split('?', 1);
  // A token in the path is tested too: nginx undoes an escaped slash in it before it divides the path.
  if (!path.startsWith('/') || DOT_SEGMENT.test(path) || UNCLEAR_CHARACTER.test(path)) return null;
  const whole = (origin || 'http://localhost') + withoutPathToken(target);
  return URL.canParse(whole) ? new URL(whole) : null;
}

/** The claims are the cache's own, and the next request will be judged by them. */
function frozen<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null || Object.isFrozen(value)) return value;
  Object.values(value).forEach(frozen);
  return Object.freeze(value);
}

/** Asks `authorize`. An error inside it is a refusal: a stranger's URL must neither open the gate nor stop the server. */
export function scopeRefusal(
  authorize: NonNullable<GateOptions['authorize']>,
  claims: Claims,
  url: string,
): Refusal | null {
  const resolved = resolve(url);
  if (!resolved) return outOfScope('The path has dot segments, escaped slashes or the like. Ask for the plain path.');
  try {
    const answer: unknown = authorize(frozen(claims), resolved);
    if (answer === true) return null;
    if (!answer) return outOfScope('The access token is not for this resource. Get one that is.');
    if (answer instanceof Promise) answer.catch(() => {});
    return outOfScope("The server's authorize function gave neither true nor false.");
  } catch {
    return outOfScope("The server's authorize function threw an error.");
  }
}
