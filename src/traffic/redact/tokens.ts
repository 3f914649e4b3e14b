import { type Decoded, decode } from '../../tokens/decode.ts';
import { defuse } from '../../tokens/defuse.ts';
import type { Replacements } from '../find/replace.ts';
import { REDACTED, type Secrets } from './secrets.ts';

const SECRET_CLAIM = /"[\w-]{0,32}(?:password|secret|(?:access|refresh)_?token|(?:api|private)_?key)":"([^"]+)"/gi;

/** Claims that are left readable must not hand out a password. Tokens in them are `defuse`'s business. */
function holdsSecret({ claims, embedded }: Decoded): boolean {
  const values = [...JSON.stringify(claims).matchAll(SECRET_CLAIM)].map(([, value = '']) => value);
  return values.some((value) => value !== REDACTED && !decode(value)) || (embedded !== null && holdsSecret(embedded));
}

/** Gives each token its harmless form: without its signature where that is enough, else nothing of it. */
export class Defuser implements Replacements {
  readonly #harmless = new Map<string, string>();
  readonly #secrets: Secrets;

  constructor(secrets: Secrets) {
    this.#secrets = secrets;
  }

  /** How many distinct tokens were changed. */
  get size(): number {
    return [...this.#harmless].filter(([raw, harmless]) => raw !== harmless).length;
  }

  get(raw: string): string {
    const harmless = this.#harmless.get(raw) ?? this.#defuse(raw);
    this.#harmless.set(raw, harmless);
    return harmless;
  }

  #defuse(raw: string): string {
    const token = decode(raw);
    if (!token || holdsSecret(token)) return REDACTED;
    // A copy of the signature elsewhere in the file would make the token whole again.
    for (const { role, start, end } of token.parts) {
      if (role === 'signature' && !token.redacted) this.#secrets.remember(raw.slice(start, end));
    }
    return defuse(raw) ?? REDACTED;
  }
}
