import type { Finding } from '../tokens/report.ts';

interface Judged {
  findings: readonly Finding[];
  embedded: Judged | null;
}

/** Why a token is refused, looking into the token that it embeds too. */
export function firstError({ findings, embedded }: Judged): string | null {
  return findings.find(({ severity }) => severity === 'error')?.message ?? (embedded && firstError(embedded));
}
