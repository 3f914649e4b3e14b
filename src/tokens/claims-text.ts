import { type ExactClaims, isClaims } from './claims.ts';
import { isTooDeep, parseExact, stringifyExact } from './encoding/json.ts';
import { withoutWrapping } from './encoding/pasted-json.ts';
import { TokenError } from './errors.ts';
import { MAX_INFLATED_BYTES } from './limits.ts';

function explain(text: string, cause: unknown): string {
  if (/[“”]\s*:/.test(text)) return 'They have curly quotes. Use straight ones: "';
  if (/,\s*[}\]]/.test(text)) return 'Remove the comma before the closing bracket.';
  if (/:\s*-?(?:NaN|Infinity|undefined)\b/.test(text)) return 'JSON has no NaN, Infinity or undefined. Write null.';
  const position = /position (\d+)/.exec(String(cause))?.[1];
  const line = position ? text.slice(0, Number(position)).split('\n').length : /line (\d+)/.exec(String(cause))?.[1];
  return `Check the quotes, commas and brackets${line ? ` at line ${line}` : ''}.`;
}

/** Reads claims as a person wrote them, keeping big integers exact. Throws a `TokenError`. */
export function parseClaims(text: string): ExactClaims {
  if (text.length > MAX_INFLATED_BYTES) throw new TokenError('too-large', 'The claims pass the limit of 1 MB.');
  const json = withoutWrapping(text);
  if (isTooDeep(json)) throw new TokenError('too-large', 'The claims are nested deeper than the limit of 64 levels.');
  if (json.trim() === '') throw new TokenError('bad-claims', 'The claims are empty. Write {} for none.');
  try {
    const claims = parseExact(json);
    if (isClaims(claims)) return claims;
  } catch (cause) {
    // The parser's own message quotes the text, which may be a key given by mistake.
    throw new TokenError('bad-claims', `The claims are not well-formed JSON. ${explain(json, cause)}`);
  }
  throw new TokenError('bad-claims', 'The claims must be one JSON object, such as {"sub": "user-1"}.');
}

export const formatClaims = (claims: ExactClaims): string => stringifyExact(claims, 2);
