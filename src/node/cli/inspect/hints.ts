import type { FormatName, Report } from '../../../tokens/report.ts';
import { colors } from '../terminal.ts';

const TRUST = '--trust ADDRESS, if you know the signer';
const RPC = '--rpc URL';
const FLAGS: Record<FormatName, string> = {
  eat: TRUST,
  ethauth: RPC,
  arianee: RPC,
  zauth: '--zauth-keys FILE',
  jwt: '--jwt-key FILE',
};

/** Findings are worded for the panel too, so they name no flag. */
export function hintLines(tokens: readonly Report[]): string[] {
  const flags = new Set(tokens.flatMap(flagsFor));
  return flags.size === 0 ? [] : [colors.dim(`To check what is unverified, add ${[...flags].join('; ')}.`)];
}

function flagsFor({ format, type, signature, findings, embedded }: Report): string[] {
  const isCheckable = signature === 'unverified' && type !== 'jwe' && type !== 'confirmation';
  const isRead = !findings.some(({ code }) => code === 'too-large');
  return [...(isCheckable && isRead ? [FLAGS[format]] : []), ...(embedded ? flagsFor(embedded) : [])];
}
