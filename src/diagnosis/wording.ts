import type { Claims, Disclosed, Finding, Json, Report } from '../tokens/report.ts';

export const CARRIES_NO_TOKEN = 'The request carries no token.';

/** The finding that explains a token's verdict, which may be its embedded token's. */
export function reasonOf(report: Report): Finding | null {
  const inner = report.embedded?.verdict === report.verdict ? reasonOf(report.embedded) : null;
  const own = report.findings.find(({ severity }) => severity === 'error');
  return own ?? inner ?? (report.verdict === 'unverified' ? (report.findings[0] ?? null) : null);
}

export function isRefused({ verdict }: Pick<Report, 'verdict'>): boolean {
  return verdict !== 'valid' && verdict !== 'unverified';
}

/** Messages give the cause in their first sentence, and the way out after it. */
export function firstSentence(message: string): string {
  return message.split(/(?<=\.) (?=[A-Z])/, 1)[0] ?? message;
}

/** Which parts of one claim an SD-JWT's disclosures gave. */
export type DisclosedMark = Disclosed[string] | undefined;

export const markOfMember = (mark: DisclosedMark, name: string): DisclosedMark =>
  mark === true ? mark : mark && Object.hasOwn(mark, name) ? mark[name] : undefined;

/** What stands beside a claim that was disclosed, in whole or in part. Empty for any other. */
export function disclosedNote(mark: DisclosedMark, value: Json): string {
  if (mark === undefined) return '';
  if (mark === true) return 'disclosed';
  const items = Array.isArray(value) ? Object.keys(mark).filter((index) => mark[index] === true) : [];
  if (Array.isArray(value) && items.length === value.length) return 'disclosed';
  const isListed = items.length <= 4 && items.length === Object.keys(mark).length;
  const numbers = items.map((index) => Number(index) + 1).join(', ');
  return isListed ? `${items.length > 1 ? 'items' : 'item'} ${numbers} disclosed` : 'partly disclosed';
}

/** A JWE repeats the claims of the token inside it, which a view shows only there. */
export const ownClaims = ({ type, claims, embedded }: Report): Claims => (type === 'jwe' && embedded ? {} : claims);

export const embeddedTitle = ({ type }: Report): string =>
  type === 'sd-jwt' ? 'Key binding' : type === 'jwe' ? 'Decrypted token' : 'Embedded token';

/** A JWE that no key has opened. */
export const isShut = ({ type, findings }: Report): boolean =>
  type === 'jwe' && !findings.some(({ code }) => code === 'decrypted');
