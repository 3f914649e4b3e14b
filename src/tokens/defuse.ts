import { type Exact, type ExactClaims, mapValues } from './claims.ts';
import { decode } from './decode.ts';
import { formatNamed, formats } from './formats.ts';

const REDACTED = 'REDACTED';
const PRIVATE_MEMBERS = ['d', 'p', 'q', 'dp', 'dq', 'qi', 'k'];
/** How many tokens deep the claims are searched. */
const MAX_NESTING = 4;

const CANDIDATE = new RegExp(formats.map(({ shape }) => shape.source).join('|'), 'g');

/** A claim can hold another token, or a private key. */
function cleanValue(value: Exact, nesting: number): Exact {
  if (typeof value === 'string') {
    return value.replace(CANDIDATE, (text) => (decode(text) ? (defuseAt(text, nesting + 1) ?? REDACTED) : text));
  }
  if (typeof value !== 'object' || value === null) return value;
  return Array.isArray(value) ? value.map((item) => cleanValue(item, nesting)) : clean(value, nesting);
}

function clean(claims: ExactClaims, nesting: number): ExactClaims {
  return mapValues(claims, (value, name) =>
    'kty' in claims && PRIVATE_MEMBERS.includes(name) ? REDACTED : cleanValue(value, nesting),
  );
}

function defuseAt(raw: string, nesting: number): string | null {
  const token = nesting <= MAX_NESTING ? decode(raw) : null;
  if (!token || token.damage?.kind === 'too-large') return null;
  const text = formatNamed(token.format).writer.defuse(token, (claims) => clean(claims, nesting));
  return text !== null && decode(text)?.redacted ? text : null;
}

/**
 * The token with its claims readable and every signature blank, also those of the tokens inside it; it then
 * decodes as `redacted`. Null where that cannot be had, as for an unsigned or encrypted token: remove it whole.
 */
export const defuse = (raw: string): string | null => defuseAt(raw, 0);
