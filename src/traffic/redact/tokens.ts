import { type ExactClaims, isClaims, mapValues } from '../../tokens/claims.ts';
import type { Decoded } from '../../tokens/decoded.ts';
import { defuse } from '../../tokens/defuse.ts';
import { parseExact, stringifyExact } from '../../tokens/encoding/json.ts';
import { decode } from '../../tokens/formats.ts';
import { locateInText } from '../find/text.ts';
import { REDACTED } from './names.ts';
import type { Secrets } from './secrets.ts';

/** Named like secrets, but the id of a session or an Eluvio space, and a signature that its format blanks. */
const PUBLIC_CLAIMS = ['sid', 'auth_sig'];

type Edit = (json: string) => string;

/** Claims are redacted as the JSON that they are, by the rules for any other JSON. */
function edited(claims: ExactClaims, edit: Edit): ExactClaims {
  const isPublic = (name: string): boolean => PUBLIC_CLAIMS.includes(name) && typeof claims[name] === 'string';
  const before = stringifyExact(mapValues(claims, (value, name) => (isPublic(name) ? null : value)));
  const json = edit(before);
  if (json === before) return claims;
  const after = parseExact(json);
  if (!isClaims(after)) throw new SyntaxError('The claims are no object.');
  return mapValues(after, (value, name) => (isPublic(name) ? (claims[name] ?? null) : value));
}

/** Some formats write their claims back as they were, and then the token cannot stay. */
function holdsSecret(token: Decoded | null, edit: Edit): boolean {
  return token !== null && (edited(token.exact, edit) !== token.exact || holdsSecret(token.embedded, edit));
}

/**
 * A token's harmless form, which its own format writes: no signature, and no secret among its claims.
 * Where that cannot be had, nothing of it is left.
 */
export function harmlessForm(raw: string, edit: Edit, secrets: Secrets): string {
  const token = decode(raw);
  if (!token) return REDACTED;
  // A copy of a signature, a disclosure or a ciphertext elsewhere in the file would make the token whole again.
  for (const { role, start, end } of token.parts) {
    const isSecret = role === 'signature' || role === 'disclosure' || (role === 'claims' && token.type === 'jwe');
    if (isSecret && !token.redacted) secrets.learn(raw.slice(start, end));
  }
  // A token in JSON leaves an empty object, so that the JSON around it stays sound.
  const nothing = raw.startsWith('{') ? '{}' : REDACTED;
  try {
    // This also learns the secrets of a token that has no harmless form.
    const hadSecret = holdsSecret(token, edit);
    const harmless = defuse(raw, (claims) => edited(claims, edit));
    return harmless === null || (hadSecret && holdsSecret(decode(harmless), edit)) ? nothing : harmless;
  } catch {
    // A claim of a fixed form, such as an address, could not hold the word that replaced it.
    return nothing;
  }
}

export function signatureIn(raw: string): string | undefined {
  const part = decode(raw)?.parts.find(({ role }) => role === 'signature');
  return part && raw.slice(part.start, part.end);
}

/** The Ethereum signatures that stand apart from the messages that they sign, each with the token that the two make. */
export function detachedSignatures(text: string): Map<string, string> {
  const pairs = (text.includes('0x') ? locateInText(text) : []).map(
    ({ raw }) => [/^\w*/.exec(signatureIn(raw) ?? '')?.[0] ?? '', raw] as const,
  );
  return new Map(pairs.filter(([signature]) => signature.startsWith('0x')));
}
