// The gate judges a path, and then a proxy resolves the same text by rules of its own. So the gate accepts only paths
// that every proxy and origin reads alike, and never tries to imitate one of them.
import { withoutPathToken } from '../schemes/app-lock/credentials.ts';
import type { Claims } from '../tokens/report.ts';

/** The segments of a `--path`. Within one, even places hold literal text and odd places the names of claims. */
export type PathPattern = string[][];

/** A path's decoded segments, without `/t/TOKEN`; or why servers could disagree on them. */
export type ReadPath = { segments: string[] } | { ambiguity: string };

const PLACEHOLDER = /\{([\w-]+(?:\.[\w-]+)*)\}/;

/** Null for a bad escape, and for bytes that are not UTF-8, such as the overlong `%c0%ae` for a dot. */
function decoded(segment: string): string | null {
  try {
    return segment.includes('%') ? decodeURIComponent(segment) : segment;
  } catch {
    return null;
  }
}

function ambiguityOf(segment: string, isLast: boolean): string | null {
  if (/^\w[\w.-]*$/.test(segment)) return null;
  // Some origins fold look-alikes, such as the full-width dot and slash, into ASCII.
  const folded = segment.normalize('NFKC');
  if (/[/\\]/.test(folded)) return 'a backslash or an escaped slash';
  if (/\p{Cc}/u.test(folded)) return 'a control character';
  // A proxy that passes on the decoded path has it parsed and decoded a second time.
  if (/[?#]|%(?:[\da-f]{2}|u[\da-f]{4})/i.test(folded)) return 'a #, an escaped ? or a double escape';
  if (folded === '') return isLast ? null : 'a double slash';
  // Java servers drop `;parameters` before they resolve a segment, and Windows drops trailing dots and spaces.
  return /^[. ]*(?:;|$)/.test(folded) ? 'a dot segment' : null;
}

/** Proxies strip any `/t/X/`, for they cannot tell whether X is a token. Caddy's matchers also ignore case. */
const looksPrefixed = (segments: readonly unknown[]): boolean =>
  segments.length > 2 && (segments[0] === 't' || segments[0] === 'T');

/** `uri` is the request target as the viewer sent it. */
export function readPath(uri: string): ReadPath {
  const queryStart = uri.indexOf('?');
  const path = queryStart < 0 ? uri : uri.slice(0, queryStart);
  if (!/^\/[!-~]*$/.test(path)) return { ambiguity: 'no leading slash, or a character that should be escaped' };

  const written = path.slice(1).split('/');
  const segments: string[] = [];
  for (const [index, text] of written.entries()) {
    const segment = decoded(text);
    if (segment === null) return { ambiguity: 'a malformed escape' };
    const ambiguity = ambiguityOf(segment, index === written.length - 1);
    if (ambiguity) return { ambiguity };
    segments.push(segment);
  }
  if (!looksPrefixed(segments)) return { segments };

  const rest = segments.slice(2);
  const holdsToken = withoutPathToken(path) !== path;
  return holdsToken && !looksPrefixed(rest) ? { segments: rest } : { ambiguity: 'a /t/…/ that is not its one token' };
}

/** Throws a `TypeError` that says what to write instead. */
export function parsePattern(text: string): PathPattern {
  if (!text.startsWith('/')) throw new TypeError('Start it with a slash, as in /films/{qid}/.');
  const written = text.slice(1).split('/');
  if (looksPrefixed(written))
    throw new TypeError('Leave out /t/TOKEN: the pattern is matched against what follows it.');

  return written.map((segment, index) => {
    const parts = segment.split(PLACEHOLDER).map((part, place) => {
      if (place % 2 === 1) return part;
      if (/[{}]/.test(part)) throw new TypeError('Braces must hold the name of a claim, as in {qid} or {ctx.film}.');
      if (/^:|\*/.test(part)) throw new TypeError('It is a prefix, with no * or :name. Write a claim as {qid}.');
      return decoded(part) ?? part;
    });
    const ambiguity = ambiguityOf(parts.join(''), index === written.length - 1);
    if (ambiguity) throw new TypeError(`It has ${ambiguity}, and every such path is refused.`);
    return parts;
  });
}

/** Null unless the claim is text or a whole number, so that a missing one never opens `/films/undefined/`. */
function claimText(claims: Claims, name: string): string | null {
  let value: unknown = claims;
  for (const key of name.split('.')) {
    if (typeof value !== 'object' || value === null || Array.isArray(value) || !Object.hasOwn(value, key)) return null;
    value = (value as Claims)[key];
  }
  return (typeof value === 'string' && value !== '') || Number.isSafeInteger(value) ? String(value) : null;
}

/** Compares whole segments, so that the token for film `a` does not open film `ab`. */
export function matchesPattern(pattern: PathPattern, segments: readonly string[], claims: Claims): boolean {
  return pattern.every((parts, index) => {
    const filled = parts.map((part, place) => (place % 2 === 1 ? claimText(claims, part) : part));
    if (index >= segments.length || filled.includes(null)) return false;
    const wanted = filled.join('');
    // Only a trailing slash leaves an empty segment, and anything may follow it.
    return wanted === '' || wanted === segments[index];
  });
}

/** The path for a log line: without its query, with nothing that could be a token, and in printable ASCII. */
export function loggablePath(uri: string): string {
  return uri
    .slice(0, 8192)
    .replace(/[?#].*/s, '')
    .replace(/(\/t\/+)[^/]+(?=\/)/gi, '$1-')
    .replace(/[^/]{49,}/g, '-')
    .slice(0, 200)
    .replace(/[^ -~]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`);
}
