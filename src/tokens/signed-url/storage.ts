// The signed URLs of cloud storage: AWS SigV4, Google's V4, which follows it, and Azure's shared access signatures.
// Their keys open the whole account, so they are read here, and only the service checks them.
import type { CarryingRequest } from '../format.ts';
import type { Finding } from '../report.ts';
import { error, warning } from '../verdict.ts';
import { type Grant, lacks, type Source, secondsDamage, secondsIn, valueDamage } from './grant.ts';

/** Both services refuse a longer life. */
const MAX_LIFE_SECONDS = 7 * 86_400;
const V4_DATE = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z$/;
/** The client adds these as it sends, so a copied command need not show them. */
const IMPLIED_HEADERS = ['host', 'content-length'];

function secondsAt(iso: string | undefined): number | undefined {
  const isIso = /^\d{4}-\d\d-\d\d(?:T\d\d:\d\d(?::\d\d(?:\.\d{1,7})?)?(?:Z|[+-]\d\d:\d\d))?$/.test(iso ?? '');
  const time = isIso ? Date.parse(iso ?? '') : Number.NaN;
  return Number.isNaN(time) ? undefined : time / 1000;
}

const objectOf = ({ address }: Source): string | undefined => address?.split('?', 1)[0];

function headersNotSent(names: string[], request: CarryingRequest): Finding[] {
  const absent = names.filter((name) => !IMPLIED_HEADERS.includes(name) && request.header(name) === undefined);
  if (absent.length === 0) return [];
  const listed = `${absent.length > 1 ? 'headers' : 'header'} ${absent.slice(0, 8).join(', ')}`;
  const message = `The signature covers the ${listed}, which the request did not send. Send each with the value that was signed, or sign the URL without it.`;
  return [error('signed-header-missing', message)];
}

export function readV4(source: Source): Grant | null {
  const { raw } = source;
  // gsutil writes the names in lower case.
  const algorithm = source.fields.find(
    ({ name, value }) => /^x-(?:amz|goog)-algorithm$/i.test(name) && /^(?:AWS|GOOG)4-[A-Z\d-]+$/.test(value),
  );
  if (!algorithm) return null;
  const prefix = algorithm.name.slice(0, -'algorithm'.length);
  const fields = source.fields.filter(({ name }) => name.toLowerCase().startsWith(prefix.toLowerCase()));
  const names = ['Credential', 'Date', 'Expires', 'SignedHeaders', 'Signature', 'Security-Token'];
  const [credential, date, life, headers, signature, session] = names.map((wanted) =>
    fields.find(({ name }) => name.slice(prefix.length).toLowerCase() === wanted.toLowerCase()),
  );
  // Source code and manuals have these names too, with placeholders for values.
  if (!/^\d{8}T/.test(date?.value ?? '') && !/\/\d{8}\//.test(credential?.value ?? '')) return null;

  const start = V4_DATE.test(date?.value ?? '')
    ? secondsAt(date?.value.replace(V4_DATE, '$1-$2-$3T$4:$5:$6Z'))
    : undefined;
  const seconds = secondsIn(life?.value);
  const parts = credential?.value.split('/') ?? [];
  const signedHeaders = headers?.value.toLowerCase().split(';').filter(Boolean);
  const digits = signature?.value.length ?? 0;
  const isWhole = algorithm.value.includes('HMAC')
    ? digits === 64
    : algorithm.value.includes('RSA')
      ? digits >= 256 && digits % 256 === 0
      : digits > 0;
  const absent = Object.entries({
    Credential: credential,
    Date: date,
    Signature: signature,
    SignedHeaders: headers,
  }).find(([, field]) => !field);
  const tooLong = `${life?.name} is ${seconds} seconds, and the service allows 7 days (${MAX_LIFE_SECONDS}). Sign it for less.`;
  return {
    type: /goog/i.test(prefix) ? 'google-v4' : 'aws-sigv4',
    claims: {
      start,
      expires: start === undefined || seconds === undefined ? undefined : start + seconds,
      scope: objectOf(source),
      keyId: parts[0],
      // SigV4a names no region.
      region: parts.length > 4 ? parts.at(-3) : undefined,
      service: parts.at(-2),
      signedHeaders,
      credentials: session && 'temporary',
    },
    scheme: algorithm.value,
    fields,
    text: raw,
    signature,
    damage:
      secondsDamage(raw, life) ??
      (signature && valueDamage(raw, signature, /^[\da-f]*/i, 'hex', isWhole)) ??
      (absent ? lacks(raw, prefix + absent[0]) : null),
    findings: [
      ...(start === undefined ? [error('bad-claim', `${prefix}Date must be a time such as 20260131T235959Z.`)] : []),
      ...((seconds ?? 0) > MAX_LIFE_SECONDS ? [error('bad-claim', tooLong)] : []),
    ],
    checkRequest: (request) => headersNotSent(signedHeaders ?? [], request),
  };
}

const SAS_NAME = /^(?:s[vtepris]|sig|sip|spr|srt|sk(?:oid|tid|[tesv]))$/;
const RESOURCES: Record<string, string> = {
  b: 'blob',
  bs: 'blob snapshot',
  bv: 'blob version',
  c: 'container',
  d: 'directory',
  f: 'file',
  s: 'share',
};
/** For blobs and files: the letters of which a method needs at least one, and the name of the usual one. */
const PERMISSIONS: Record<string, [letters: RegExp, usual: string]> = {
  GET: [/[rltfe]/, 'read (r)'],
  HEAD: [/[re]/, 'read (r)'],
  PUT: [/[wcatmiop]/, 'write (w)'],
  DELETE: [/[dxyi]/, 'delete (d)'],
};

function sasMisuse(sas: Record<string, string | undefined>, { method, url }: CarryingRequest): Finding[] {
  const findings: Finding[] = [];
  const [letters, usual] = (Object.hasOwn(PERMISSIONS, method) && PERMISSIONS[method]) || [];
  // Leave to delete is also leave to break a lease.
  const isLease = url.searchParams.get('comp') === 'lease' && sas.sp?.includes('d');
  if (sas.sr && sas.sp && letters && !letters.test(sas.sp) && !isLease) {
    const message = `The signature permits only "${sas.sp}", and a ${method} needs ${usual}. Sign the URL with that permission.`;
    findings.push(error('wrong-method', message));
  }
  if (sas.spr === 'https' && url.protocol === 'http:') {
    findings.push(error('out-of-scope', 'The signature permits only HTTPS, and the request uses HTTP. Use HTTPS.'));
  }
  return findings;
}

function sasScope(source: Source, { sr, ss }: Record<string, string | undefined>): string | undefined {
  const object = objectOf(source);
  if (ss) return object?.replace(/^([^/]*\/\/[^/]*).*/, '$1/*');
  return sr === 'c' || sr === 's' ? object?.replace(/^([^/]*\/\/[^/]*\/[^/]+).*/, '$1/*') : object;
}

export function readAzure(source: Source): Grant | null {
  const { raw } = source;
  const fields = source.fields.filter(({ name }) => SAS_NAME.test(name));
  const sas = Object.fromEntries(
    fields.toReversed().map(({ name, value }): [string, string | undefined] => [name, value]),
  );
  const signature = fields.find(({ name }) => name === 'sig');
  const hasTerms = /^\d{4}-/.test(sas.se ?? '') || (sas.si && signature);
  if (!/^20\d\d-\d\d-\d\d$/.test(sas.sv ?? '') || !hasTerms || !(signature || (sas.sp && (sas.sr || sas.ss))))
    return null;

  // A signature by a user's delegation key ends with that key.
  const ends = [secondsAt(sas.se) ?? [], secondsAt(sas.ske) ?? []].flat();
  const badTimes = ['st', 'se', 'ske'].filter((name) => sas[name] !== undefined && secondsAt(sas[name]) === undefined);
  const plus = 'The sig parameter has a bare "+", which Azure reads as a space. Escape it as %2B.';
  return {
    type: 'azure-sas',
    claims: {
      start: secondsAt(sas.st),
      expires: ends.length > 0 ? Math.min(...ends) : undefined,
      scope: sasScope(source, sas),
      keyId: sas.skoid,
      resource: sas.ss ? 'account' : sas.sr && Object.hasOwn(RESOURCES, sas.sr) ? RESOURCES[sas.sr] : sas.sr,
      permissions: sas.sp,
      storedPolicy: sas.si,
      ip: sas.sip,
      protocol: sas.spr,
      version: sas.sv,
    },
    scheme: 'HMAC with SHA-256',
    fields,
    text: raw,
    signature,
    damage: signature
      ? valueDamage(raw, signature, /^[A-Za-z\d+/]{0,43}=?/, 'base64 of 32 bytes', signature.value.length >= 43)
      : lacks(raw, 'sig'),
    findings: badTimes.map((name) => error('bad-claim', `${name} must be a time such as 2026-01-31T23:59:59Z.`)),
    checkRequest: (request) => [
      ...sasMisuse(sas, request),
      ...(signature?.text.includes('+') ? [warning('plus-in-query', plus)] : []),
    ],
  };
}
