import type { ExactClaims } from './claims.ts';
import type { Decoded } from './decoded.ts';
import { TokenError } from './errors.ts';
import { formatNamed } from './formats.ts';
import type { FormatName } from './report.ts';
import type { Options } from './writer.ts';

/** A token before it is signed. */
export interface Draft {
  format: FormatName;
  /** By the names in the format's `writer.options`. One that is missing or empty takes its default. */
  options: Options;
  /** As a report gives them. The signer's own address is filled in. */
  claims: ExactClaims;
}

/** The options as a writer expects them. */
export function checkedOptions({ format, options }: Pick<Draft, 'format' | 'options'>): Options {
  const known = formatNamed(format).writer.options;
  const stranger = Object.keys(options).find((name) => options[name] && !known.some((option) => option.name === name));
  if (stranger) throw new TokenError('bad-option', `The format ${format} has no option ${stranger}. Leave it out.`);
  return Object.fromEntries(
    known.flatMap(({ name, choices, default: usual }) => {
      const value = options[name] || usual;
      if (value === undefined) return [];
      if (!choices || Object.hasOwn(choices, value)) return [[name, value]];
      throw new TokenError('bad-option', `The option ${name} must be one of ${Object.keys(choices).join(', ')}.`);
    }),
  );
}

/** A draft of the same form and claims as a token. */
export function draftOf(token: Decoded): Draft {
  const { format, exact: claims } = token;
  return { format, options: checkedOptions({ format, options: formatNamed(format).writer.optionsOf(token) }), claims };
}
