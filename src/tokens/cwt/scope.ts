// Holds a Common Access Token's catu and catm (CTA-5007) to the request that carries it.
import { sha256, sha512_256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import type { RE2JS } from 're2js';
import { type Exact, isClaims } from '../claims.ts';
import { stringifyExact } from '../encoding/json.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import type { CarryingRequest } from '../format.ts';
import { memo } from '../memo.ts';
import type { Finding } from '../report.ts';
import { error, warning } from '../verdict.ts';
import type { CwtToken } from './decode.ts';

const MAX_RULES = 32;
const MAX_PATTERN_LENGTH = 512;
/** With its counted repeats written out, as compiling does. */
const MAX_EXPANDED_LENGTH = 1024;
/** Unicode classes are slow to compile, and an address is ASCII. \Q can hide what a count repeats. */
const COSTLY = /[^ -~]|\\(?:[pPQ]|x\{)/;
/** A match costs the size of the compiled pattern times the length of the text. */
const MAX_MATCH_WORK = 200_000;
const DEFAULT_PORTS: Record<string, string> = { 'http:': '80', 'ws:': '80', 'https:': '443', 'wss:': '443' };

type Rule = [part: string, match: string, wanted: Exact];

const rulesIn = (catu: Exact | undefined): Rule[] =>
  Object.entries(isClaims(catu) ? catu : {}).flatMap(([part, matches]) =>
    Object.entries(isClaims(matches) ? matches : { '': matches }).map(([match, wanted]): Rule => [part, match, wanted]),
  );

let engine: typeof RE2JS | undefined;

/** A stranger chooses the pattern, so it runs on RE2, which takes linear time. Few tokens need it, so it is loaded late. */
export async function prepareScope({ exact }: CwtToken): Promise<void> {
  if (engine || !rulesIn(exact.catu).some(([, match]) => match === 'regex-match')) return;
  engine = await import('re2js').then(
    (module) => module.RE2JS,
    () => undefined,
  );
}

/** Errs on the long side: a count after a group is taken to repeat the whole pattern. */
function expandedLength(pattern: string): number {
  let [length, factor] = [pattern.length, 1];
  for (const [, group, least, most] of pattern.matchAll(/(\))?\{(\d+)(?:,(\d*))?\}/g)) {
    const count = Math.max(1, Number(most || least));
    if (group) factor *= count;
    else length += count;
  }
  return length * factor;
}

const compiled = memo((pattern): RE2JS | null => {
  if (COSTLY.test(pattern) || expandedLength(pattern) > MAX_EXPANDED_LENGTH) return null;
  try {
    return engine?.compile(pattern) ?? null;
  } catch {
    return null;
  }
});

function matchesPattern(wanted: Exact, text: string): boolean | null {
  const [pattern, flags = ''] = [wanted].flat();
  if (!engine || typeof pattern !== 'string' || pattern.length > MAX_PATTERN_LENGTH) return null;
  const program = flags === '' || flags === 'i' ? compiled(flags ? `(?i)${pattern}` : pattern) : null;
  return program && program.programSize() * (text.length + 1) <= MAX_MATCH_WORK ? program.test(text) : null;
}

/** Null for a rule that cannot be checked. */
function matches(match: string, wanted: Exact, text: string): boolean | null {
  if (match === 'regex-match') return matchesPattern(wanted, text);
  if (typeof wanted !== 'string') return null;
  if (match === 'exact-match') return text === wanted;
  if (match === 'prefix-match') return text.startsWith(wanted);
  if (match === 'suffix-match') return text.endsWith(wanted);
  if (match === 'contains-match') return text.includes(wanted);
  const hash = match === 'sha256-match' ? sha256 : match === 'sha512-256-match' ? sha512_256 : null;
  const digest = /^(?:h')?([\da-f]{64})'?$/i.exec(wanted)?.[1];
  return hash && digest ? bytesToHex(hash(encodeUtf8(text))) === digest.toLowerCase() : null;
}

/**
 * Each part of the address, without the token itself. Validators differ on default ports, the order of parameters, and
 * which dot starts the extension, so a part can have several readings, and a rule fails only if it fails them all.
 */
function partsOf({ protocol, hostname, port, pathname, search }: URL, raw: string): Map<string, string[]> {
  const stem = raw.replace(/=+$/, '');
  const holdsToken = (text: string): boolean => text.replace(/%2[bf]/gi, decodeURIComponent).includes(stem);
  const without = (text: string, separator: string): string[] =>
    text.split(separator).filter((one) => !holdsToken(one));
  // A token may be a whole segment, a parameter of one (`a.ts;cat=…`), or the name of the file.
  const unparameterised = pathname.replace(/;[^;/]*/g, (parameter) => (holdsToken(parameter) ? '' : parameter));
  const paths = [without(unparameterised, '/').join('/'), pathname];
  const parameters = without(search.slice(1), '&');
  const files = paths.map((path) => path.slice(path.lastIndexOf('/') + 1));
  const dots = (file: string) => (file.includes('.') ? [file.lastIndexOf('.'), file.indexOf('.')] : [file.length]);
  return new Map([
    ['scheme', [protocol.slice(0, -1)]],
    ['host', [hostname]],
    ['port', [port || (DEFAULT_PORTS[protocol] ?? ''), port]],
    ['path', paths],
    ['query', [parameters.join('&'), parameters.toSorted().join('&')]],
    ['parent-path', paths.map((path) => path.slice(0, path.lastIndexOf('/')))],
    ['filename', files],
    ['stem', files.flatMap((file) => dots(file).map((dot) => file.slice(0, dot)))],
    ['extension', files.flatMap((file) => dots(file).map((dot) => file.slice(dot)))],
  ]);
}

const DEMANDS = new Map([
  ['exact-match', 'be'],
  ['prefix-match', 'start with'],
  ['suffix-match', 'end with'],
  ['contains-match', 'contain'],
  ['regex-match', 'match'],
]);

function shown(value: Exact): string {
  const text = stringifyExact(value);
  return text.length > 120 ? `${text.slice(0, 120)}…` : text;
}

const unchecked = (what: string): Finding =>
  warning('scope-unchecked', `${what} could not be checked here, so the server may refuse the request for it.`);

function uriFindings({ exact: { catu }, raw }: CwtToken, url: URL): Finding[] {
  if (catu === undefined) return [];
  const rules = rulesIn(catu);
  if (!isClaims(catu) || rules.length > MAX_RULES) return [unchecked("The token's catu")];
  const parts = partsOf(url, raw);
  return rules.flatMap(([part, match, wanted]) => {
    const readings = parts.get(part) ?? [];
    const outcomes = [...new Set(readings)].map((text) => matches(match, wanted, text));
    if (outcomes.includes(true)) return [];
    if (outcomes.length === 0 || outcomes.includes(null)) return unchecked(`The token's catu rule for ${shown(part)}`);
    const demand = `${DEMANDS.get(match) ?? 'have the hash'} ${shown([wanted].flat()[0] ?? null)}`;
    const message = `The token's catu needs the ${part} to ${demand}, but it is ${shown(readings[0] ?? '')}. Get a token for this address.`;
    return error('out-of-scope', message);
  });
}

function methodFindings({ exact: { catm } }: CwtToken, method: string): Finding[] {
  if (catm === undefined) return [];
  const allowed = [catm].flat();
  if (!allowed.every((one) => typeof one === 'string')) return [unchecked("The token's catm")];
  const message = `The token's catm allows only ${shown(catm)}, but the request is a ${method}. Get a token for this method.`;
  return allowed.includes(method) ? [] : [error('wrong-method', message)];
}

/** A token in a body or a fragment is being passed on, and does not stand for that request. */
export function checkScope(token: CwtToken, { url, method, place }: CarryingRequest): Finding[] {
  if (place === 'body' || place === 'message' || place === 'fragment') return [];
  return [...uriFindings(token, url), ...methodFindings(token, method)];
}
