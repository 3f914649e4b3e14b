import type { Finding, Report } from '../tokens/report.ts';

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
