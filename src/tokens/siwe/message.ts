// The text that a wallet signs (EIP-4361), and its fields under the names that viem and siwe give them.
import type { Exact, ExactClaims } from '../claims.ts';

export const GREETING = ' wants you to sign in with your Ethereum account:';

const DATE_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)$/i;

/** Some engines take 31 February and 24:00, and roll them over. */
function isTime(text: string): boolean {
  const written = text.slice(0, 19).toUpperCase();
  return (
    DATE_TIME.test(text) && !Number.isNaN(Date.parse(text)) && new Date(`${written}Z`).toJSON()?.startsWith(written)
  );
}

const isUri = (text: string): boolean => /^[a-z][a-z\d+.-]*:\S*$/i.test(text);
const TIME = 'a time such as 2031-05-06T12:00:00Z';

interface Field {
  name: string;
  label: string;
  wanted: string;
  isSound(text: string): boolean;
  optional?: true;
}

/** The lines after the statement, in the one order that they may have. */
export const FIELDS: readonly Field[] = [
  { name: 'uri', label: 'URI', wanted: 'a URI', isSound: isUri },
  { name: 'version', label: 'Version', wanted: '1', isSound: (text) => text === '1' },
  { name: 'chainId', label: 'Chain ID', wanted: 'a number', isSound: (text) => /^\d{1,78}$/.test(text) },
  {
    name: 'nonce',
    label: 'Nonce',
    wanted: '8 or more letters or digits',
    isSound: (text) => /^[a-z\d]{8}[a-z\d]*$/i.test(text),
  },
  { name: 'issuedAt', label: 'Issued At', wanted: TIME, isSound: isTime },
  { name: 'expirationTime', label: 'Expiration Time', wanted: TIME, isSound: isTime, optional: true },
  { name: 'notBefore', label: 'Not Before', wanted: TIME, isSound: isTime, optional: true },
  { name: 'requestId', label: 'Request ID', wanted: 'any text', isSound: () => true, optional: true },
];

/** RFC 3986's characters for an authority. With a backslash or a look-alike letter, one site could pass for another. */
const DOMAIN = String.raw`[\w.~%!$&'()*+,;=:@[\]-]+`;
const FIRST_LINE = new RegExp(String.raw`^(?:([a-z][a-z\d+.-]*)://)?(${DOMAIN})${GREETING}$`, 'i');

/** The first line that breaks the grammar. It counts from 0, and is past the last one where a line is missing. */
export interface Fault {
  line: number;
  wanted: string;
}

/** Reads every field that it can, also after a fault. */
export function readMessage(message: string): { claims: ExactClaims; fault: Fault | null } {
  const lines = message.split('\n');
  const claims: ExactClaims = {};
  let fault: Fault | null = null;
  let line = 0;
  const expect = (isMet: unknown, wanted: string): void => {
    if (!isMet) fault ??= { line, wanted };
  };

  const [, scheme, domain] = FIRST_LINE.exec(lines[0]?.trimEnd() ?? '') ?? [];
  expect(domain && lines[0]?.endsWith(GREETING), `a domain and "${GREETING.trim()}", with a plain line feed after it`);
  Object.assign(claims, scheme && { scheme }, domain && { domain }, lines[++line] && { address: lines[line] });
  expect(/^0x[\da-fA-F]{40}$/.test(lines[line] ?? ''), 'an address');
  expect(lines[++line] === '', 'empty');
  // With no statement, the standard has two empty lines here, and early libraries wrote one.
  if (lines[++line] && lines[line + 1] === '') claims.statement = lines[line++] ?? '';
  if (lines[line] === '') line++;

  for (const { name, label, wanted, isSound, optional } of FIELDS) {
    const value = lines[line]?.startsWith(`${label}: `) ? lines[line]?.slice(label.length + 2) : undefined;
    expect(value === undefined ? optional : isSound(value), `"${label}: " and ${wanted}`);
    if (value === undefined) continue;
    claims[name] = name === 'chainId' && isSound(value) ? wholeNumber(value) : value;
    line++;
  }
  if (lines[line] === 'Resources:') {
    const resources: string[] = [];
    for (let text = lines[++line]; text?.startsWith('- '); text = lines[++line]) {
      expect(isUri(text.slice(2)), '"- " and a URI');
      resources.push(text.slice(2));
    }
    claims.resources = resources;
  }
  expect(line >= lines.length, 'left out: the message ends before it');
  return { claims, fault };
}

const wholeNumber = (digits: string): Exact => (Number.isSafeInteger(Number(digits)) ? Number(digits) : BigInt(digits));

/** Checks nothing: read the result to know whether it is sound. */
export function writeMessage(claims: ExactClaims): string {
  const textOf = (value: Exact | undefined): string =>
    typeof value === 'object' || value === undefined ? '' : String(value);
  const { scheme, domain, address, statement, resources } = claims;
  const given = FIELDS.filter(({ name }) => textOf(claims[name]) !== '');
  return [
    `${textOf(scheme) && `${textOf(scheme)}://`}${textOf(domain)}${GREETING}`,
    textOf(address),
    '',
    ...(textOf(statement) ? [textOf(statement)] : []),
    '',
    ...given.map(({ name, label }) => `${label}: ${textOf(claims[name])}`),
    ...(Array.isArray(resources) ? ['Resources:', ...resources.map((resource) => `- ${textOf(resource)}`)] : []),
  ].join('\n');
}
