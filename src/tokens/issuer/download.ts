// The only code that asks a server for keys. Whatever the server answers is untrusted.
import type { JWK } from 'jose';
import { isRecord } from '../claims.ts';
import { publicKeysOf } from '../key/document.ts';
import { checkJwksUrl, discoveryUrls, isOwnMachine, issuerBase } from './address.ts';

/** For discovery and the key set together. */
const TIME_LIMIT_MS = 8000;
const MAX_BYTES = 512 << 10;
/** A token with no kid is tried against every key. */
const MAX_KEYS = 100;

/** Public signing keys, as a server published them. */
export interface KeySet {
  /** A JWKS, in the form that `Trust.jwtKeys` takes. */
  text: string;
  /** The host that the user named. An issuer may keep its keys on another. */
  host: string;
  /** The issuer's name as its own metadata spells it; null for a key set that was named by its address. */
  issuer: string | null;
}

/** The message is a clause that gives the cause. */
export class DownloadError extends Error {
  /** `unreachable`: no answer could be read, which in a browser may only mean a lack of permission. */
  readonly kind: 'unreachable' | 'slow' | 'absent' | 'unfit';
  readonly origin: string;

  constructor(kind: DownloadError['kind'], url: string, what: string) {
    const { host, origin } = new URL(url);
    super(`${host} ${what}`);
    this.kind = kind;
    this.origin = origin;
  }
}

export const quoted = (value: unknown): string => {
  const text = JSON.stringify(value) ?? 'nothing';
  return text.length > 120 ? `${text.slice(0, 120)}…` : text;
};

/** Counts the bytes as they are unpacked, whatever Content-Length says. */
async function readBody({ body }: Response, url: string): Promise<string> {
  const reader = body?.getReader();
  const decoder = new TextDecoder();
  let [text, size] = ['', 0];
  for (let chunk = await reader?.read(); chunk?.value; chunk = await reader?.read()) {
    size += chunk.value.length;
    if (size > MAX_BYTES) throw new DownloadError('unfit', url, `sent more than the limit of ${MAX_BYTES >> 10} KB`);
    text += decoder.decode(chunk.value, { stream: true });
  }
  return text;
}

async function getText(url: string, deadline: AbortSignal): Promise<string> {
  const finished = new AbortController();
  const stop = (): void => finished.abort();
  deadline.addEventListener('abort', stop);
  try {
    deadline.throwIfAborted();
    const response = await fetch(url, {
      headers: { accept: 'application/json, application/jwk-set+json' },
      // A redirect leads to an address that the user never approved, and a browser does not even say to which.
      redirect: 'manual',
      credentials: 'omit',
      cache: 'no-store',
      signal: finished.signal,
    });
    const { status, type } = response;
    const { pathname } = new URL(url);
    if (type === 'opaqueredirect' || (status >= 300 && status < 400)) {
      throw new DownloadError('unfit', url, `redirects ${quoted(pathname)}, and no redirect is followed`);
    }
    if (status === 200) return await readBody(response, url);
    throw new DownloadError(status === 404 ? 'absent' : 'unfit', url, `answered ${status} for ${quoted(pathname)}`);
  } catch (error) {
    if (error instanceof DownloadError) throw error;
    if (deadline.aborted) throw new DownloadError('slow', url, `timed out after ${TIME_LIMIT_MS / 1000} s`);
    const code = error instanceof Error && (error.cause as { code?: unknown } | undefined)?.code;
    throw new DownloadError('unreachable', url, `could not be reached${typeof code === 'string' ? ` (${code})` : ''}`);
  } finally {
    deadline.removeEventListener('abort', stop);
    // Closes the connection of an answer that was not read to its end.
    stop();
  }
}

async function getJson(url: string, deadline: AbortSignal): Promise<Record<string, unknown>> {
  const text = await getText(url, deadline);
  try {
    const json: unknown = JSON.parse(text);
    if (isRecord(json)) return json;
  } catch {}
  throw new DownloadError('unfit', url, `sent no JSON object for ${quoted(new URL(url).pathname)}`);
}

/** RFC 7517, sections 4.2 and 4.3. */
function mayVerify({ use = 'sig', key_ops: operations }: JWK): boolean {
  return use === 'sig' && (!Array.isArray(operations) || operations.includes('verify'));
}

export async function downloadKeySet(url: string, deadline = AbortSignal.timeout(TIME_LIMIT_MS)): Promise<KeySet> {
  const keys = publicKeysOf(await getJson(url, deadline)).filter(mayVerify);
  if (keys.length > MAX_KEYS) throw new DownloadError('unfit', url, `lists more than ${MAX_KEYS} keys`);
  if (keys.length === 0) throw new DownloadError('unfit', url, 'publishes no public signing key at that address');
  return { text: JSON.stringify({ keys }), host: new URL(url).host, issuer: null };
}

async function discover(issuer: string, deadline: AbortSignal): Promise<Record<string, unknown>> {
  const failures: DownloadError[] = [];
  for (const url of discoveryUrls(issuer)) {
    try {
      return await getJson(url, deadline);
    } catch (error) {
      if (!(error instanceof DownloadError)) throw error;
      failures.push(error);
      if (error.kind === 'slow') break;
    }
  }
  const none = new DownloadError('absent', issuer, 'publishes no OpenID or OAuth metadata for this issuer');
  throw failures.find(({ kind }) => kind !== 'absent') ?? none;
}

/** By OpenID Connect Discovery, or else RFC 8414. */
export async function downloadIssuerKeys(issuer: string): Promise<KeySet> {
  const deadline = AbortSignal.timeout(TIME_LIMIT_MS);
  const { issuer: named, jwks_uri: address } = await discover(issuer, deadline);
  const unfit = (what: string): DownloadError => new DownloadError('unfit', issuer, what);
  // RFC 8414, section 3.3: metadata that names another issuer must not be used.
  if (typeof named !== 'string') throw unfit('names no issuer in its metadata');
  if (issuerBase(named) !== issuerBase(issuer)) throw unfit(`names another issuer, ${quoted(named)}, in its metadata`);
  if (typeof address !== 'string') throw unfit('gives no jwks_uri in its metadata');
  if (checkJwksUrl(address)) throw unfit(`gives a jwks_uri, ${quoted(address)}, that is no plain HTTPS address`);
  if (isOwnMachine(new URL(address).hostname) && !isOwnMachine(new URL(issuer).hostname)) {
    throw unfit('gives a jwks_uri on your own machine');
  }
  return { ...(await downloadKeySet(address, deadline)), host: new URL(issuer).host, issuer: named };
}
