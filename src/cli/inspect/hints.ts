import { fetchableIssuer } from '../../tokens/issuer/address.ts';
import type { FormatName, Report } from '../../tokens/report.ts';
import { colors } from '../terminal.ts';

const TRUST = '--trust ADDRESS, if you know the signer';
const ISSUER = '--issuer URL, if you know the issuer in iss';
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

function flagsFor(report: Report): string[] {
  const { format, type, signature, findings, embedded } = report;
  const isCheckable = signature === 'unverified' && type !== 'jwe' && type !== 'confirmation';
  const isRead = !findings.some(({ code }) => code === 'too-large');
  // The address is left for the user to type: a forged token names its forger's.
  const mayFetch = fetchableIssuer(report) !== null && findings.some(({ code }) => code === 'no-key');
  const flags = [...(mayFetch ? [ISSUER] : []), FLAGS[format]];
  return [...(isCheckable && isRead ? flags : []), ...(embedded ? flagsFor(embedded) : [])];
}
