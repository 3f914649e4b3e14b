// Values that are secret by their form, whatever names them. Each pattern is bounded or anchored, as the text is
// untrusted. None has a `{n,}`, on which V8 runs out of stack in a run of megabytes.
import type { Field } from '../fields.ts';

/** The prefixes by which services mark their keys, so that a leaked one can be told. */
const VENDOR_PREFIX = [
  'gh[pousr]_|github_pat_|glpat-|npm_|pypi-AgE|dckr_pat_|hv[sb]\\.|dop_v1_|shp(?:at|ss)_|sb_secret_',
  '[sr]k_(?:live|test)_|whsec_|sk-(?:proj|ant|svcacct)-|xox[abeprs]-|xapp-|AIza|GOCSPX-|ya29\\.|SG\\.|AGE-SECRET-KEY-',
].join('|');

const KEYS = [
  /-----BEGIN [A-Z\d ]{0,32}PRIVATE KEY[A-Z ]{0,8}-----((?:[^-]+|-(?!----)){1,64})/dg,
  /^Private-Lines: \d{1,3}\r?\n((?:[\w+/=]{1,80}\r?\n){0,256}[\w+/=]{1,80})$/dgm,
  // A private key with no PEM lines around it: PKCS #8 or PKCS #1, which start with version 0; SEC 1; OpenSSH.
  /(?<![\w+/])((?:MII[\w+/]{2}[AQgw]IBA[AD]|MI[GH][\w+/]AgEAM|M[CE][\w+/]CAQAw|MH[cQ]CAQEEI|MI[GH][\w+/]AgEBB|b3BlbnNzaC1rZXktdjE)(?:[\w+/]+(?:\r?\n(?=[\w+/]+={0,2}$))?){1,256}={0,2})/dgm,
  /^\s*"?((?:0x)?[\da-f]{64})"?\s*$/dgi,
  new RegExp(`(?<![A-Za-z\\d_+-])((?:${VENDOR_PREFIX})(?=[a-z_.-]{0,64}[A-Z\\d])[\\w.-]{19}[\\w.-]*[\\w-])`, 'dg'),
  // The disclosures of an SD-JWT that has lost its start.
  /~(W[wy][\w+/-]{14}[\w+/=~-]*)/dg,
  // Whoever has the address of a webhook or a bot can post as it.
  /\/services\/T[A-Z\d]{4,16}\/B[A-Z\d]{4,16}\/(\w{20,64})/dg,
  /\/api\/webhooks\/\d{8,24}\/([\w-]{40,128})|\/bot\d{6,16}:([\w-]{30,64})/dg,
  // Passwords in URLs, in the connection strings of Oracle and of Go's MySQL driver, and in .pgpass.
  /:\/\/[^\s/:@"']{0,128}:([^\s/"]{1,256}|(?!\d{1,5}\/)[^\s/"@]{1,64}\/[^\s/"@]{1,64})@/dg,
  /:\/\/([\w-]{20,256})(?::\w{0,32})?@/dg,
  /:thin:\w{1,64}\/([^\s@]{1,128})@|\w:([^\s:@]{1,128})@(?:tcp|unix)\(/dg,
  /^(?=[\w.-]{0,253}[a-z]|\d{1,3}\.|\*)[\w.*-]{1,253}:(?:[56]\d{3}|\*):[A-Za-z_*][\w-]{0,63}:[A-Za-z_*][\w.@-]{0,63}:(\S+)$/dgm,
];

/** The first group that each match has is the secret. */
export function byForm(text: string, patterns: readonly RegExp[]): Field[] {
  return patterns.flatMap((pattern) =>
    Array.from(text.matchAll(pattern), ({ indices }) => {
      const [start = 0, end = 0] = indices?.slice(1).find(Boolean) ?? [];
      return { name: '', value: { start, end, text: text.slice(start, end), isSecret: true } };
    }),
  );
}

/** They are read first, as any syntax may be cut by what they hold. */
export const readKeys = (text: string): Field[] => byForm(text, KEYS);
