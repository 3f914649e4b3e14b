import { formatNamed } from '../../tokens/formats.ts';
import { fetchableIssuer } from '../../tokens/issuer/address.ts';
import type { Report } from '../../tokens/report.ts';
import { colors } from '../terminal.ts';

const ISSUER = '--issuer URL, if you know the issuer in iss';
const FLAGS = {
  signers: '--trust ADDRESS, if you know the signer',
  rpcUrl: '--rpc URL',
  zauthKeys: '--zauth-keys FILE',
  jwtKeys: '--jwt-key FILE',
};

/** Findings are worded for the panel too, so they name no flag. */
export function hintLines(tokens: readonly Report[]): string[] {
  const flags = new Set(tokens.flatMap(flagsFor));
  return flags.size === 0 ? [] : [colors.dim(`To check what is unverified, add ${[...flags].join('; ')}.`)];
}

function flagsFor(report: Report): string[] {
  const { format, type, signature, findings, embedded } = report;
  const isShut = findings.some(({ code }) => code === 'encrypted');
  const isCheckable =
    signature === 'unverified' && (type === 'jwe' ? isShut : type !== 'confirmation' && type !== 'kb+jwt');
  const isRead = !findings.some(({ code }) => ['too-large', 'service-checks', 'needs-address'].includes(code));
  // The address is left for the user to type: a forged token names its forger's.
  const mayFetch = fetchableIssuer(report) !== null && findings.some(({ code }) => code === 'no-key');
  const flags = [...(mayFetch ? [ISSUER] : []), FLAGS[formatNamed(format).checkedWith]];
  return [...(isCheckable && isRead ? flags : []), ...(embedded ? flagsFor(embedded) : [])];
}
