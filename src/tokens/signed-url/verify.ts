import type { Decoded } from '../decoded.ts';
import type { CarryingRequest } from '../format.ts';
import { readTrustedKeys } from '../key/file.ts';
import type { Finding, Trust, Verified } from '../report.ts';
import { conclude, error, info, type SignatureCheck, uncheckable, unproven, warning, withDoubts } from '../verdict.ts';
import { readGrant } from './decode.ts';
import type { Grant } from './grant.ts';

/** AWS and Google accept a URL this long before its date, for clocks that differ. */
const V4_LEEWAY_MS = 15 * 60_000;
const MAX_QUOTED = 200;

const BY_SERVICE = info(
  'service-checks',
  'Only the storage service can check this signature. Its times and scope are as the URL states them.',
);
const NEEDS_ADDRESS = info(
  'needs-address',
  'This signature also covers the address that it is for. Give the whole URL, or the request.',
);
const TOO_INTRICATE = warning('scope-unchecked', 'The scope has too many wildcards to be matched against the address.');

const short = (text: string): string => (text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}…` : text);

async function checkSignature({ seal }: Grant, { jwtKeys = [] }: Trust): Promise<SignatureCheck> {
  if (!seal) return unproven('unverified', BY_SERVICE);
  if (!seal.isBy) return unproven('unverified', NEEDS_ADDRESS);
  if (jwtKeys.length === 0)
    return unproven('unverified', info('no-key', `To check the signature, give ${seal.wanted}.`));
  const keys = jwtKeys.flatMap((file) => readTrustedKeys(file).keys.map((key) => ({ key, file })));
  let hasTried = false;
  for (const { key, file } of keys.filter(({ key }) => seal.fits(key))) {
    try {
      if (await seal.isBy(key)) return unproven('valid');
      hasTried ||= seal.isMeant(key, file);
    } catch {
      // A key that cannot be imported says nothing of the signature.
    }
  }
  return hasTried
    ? unproven('invalid', error('bad-signature', seal.mismatch))
    : unproven('unverified', warning('no-key', `None of your keys is for this signature. Give ${seal.wanted}.`));
}

function scopeFindings({ type, claims, covers }: Grant, url: URL): Finding[] {
  const isCovered = covers ? covers(url) : true;
  if (isCovered !== false) return isCovered ? [] : [TOO_INTRICATE];
  const target = type === 'akamai' ? url.pathname : url.origin + url.pathname;
  const scope = short([claims.scope].flat().join(' or '));
  const query = target === claims.scope ? ' with this query' : '';
  const message = `${short(target)}${query} is outside the signed scope, ${scope}. Sign a scope that covers it, or correct the address.`;
  return [error('out-of-scope', `The address ${message}`)];
}

function repeatedFields({ fields }: Grant): Finding[] {
  const seen = new Set<string>();
  const repeated = fields.find(({ name }) => seen.size === seen.add(name).size);
  const message = `${short(repeated?.name ?? '')} stands twice. The first value is shown, but the server may take the last, or refuse both. Send it once.`;
  return repeated ? [warning('repeated-field', message)] : [];
}

export async function verifySignedUrl(token: Decoded, trust: Trust): Promise<Verified> {
  const [start, expires] = [token.exact.start, token.exact.expires].map((time) =>
    typeof time === 'number' ? time * 1000 : null,
  );
  const isDated = token.type === 'aws-sigv4' || token.type === 'google-v4';
  const from = start && isDated ? start - V4_LEEWAY_MS : (start ?? null);
  const times = { issued: isDated ? (start ?? null) : null, from, expires: expires ?? null };
  const unchecked = uncheckable(token);
  const read = unchecked ? null : readGrant(token.raw);
  if (!read) return conclude(token, unchecked ?? unproven('unverified'), times, []);

  const { source, grant } = read;
  const check = { ...(await checkSignature(grant, trust)), scheme: grant.scheme };
  const ofScope = source.address === null ? [] : scopeFindings(grant, new URL(source.address));
  const verified = conclude(token, check, times, [
    ...grant.findings,
    ...ofScope.filter((one) => one !== TOO_INTRICATE),
  ]);
  const doubts = [...(grant.doubts ?? []), ...repeatedFields(grant), ...ofScope.filter((one) => one === TOO_INTRICATE)];
  return withDoubts({ ...verified, endIsExclusive: grant.type === 'cloudfront' }, doubts);
}

export function checkRequest({ raw, redacted }: Decoded, request: CarryingRequest): Finding[] {
  const { source, grant } = (!redacted && readGrant(raw)) || {};
  if (!source || !grant || request.place === 'body' || request.place === 'message') return [];
  // A request may only mention another signed URL, as a player's report of an error does.
  const own = source.address === null ? null : new URL(source.address);
  if (own && own.origin + own.pathname !== request.url.origin + request.url.pathname) return [];
  // CloudFront ignores its cookies where the URL is signed too.
  if (request.place === 'cookie' && grant.type === 'cloudfront' && request.url.searchParams.has('Key-Pair-Id'))
    return [];
  const { ip } = grant.claims;
  const bound = `The signature holds only for a client at ${short(String(ip))}, which cannot be checked here. Look for a VPN, a proxy or IPv6.`;
  return [
    ...(own ? [] : scopeFindings(grant, request.url)),
    ...(grant.checkRequest?.(request) ?? []),
    ...(ip === undefined || ip === '0.0.0.0/0' ? [] : [info('ip-bound', bound)]),
  ];
}
