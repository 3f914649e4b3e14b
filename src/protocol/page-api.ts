// The public contract of `window.countersign`.

export interface LockRequest {
  /** Eluvio's app lock, which is the default. */
  scheme?: 'app-lock';
  /** The exact origins that may receive confirmations. */
  audiences: readonly string[];
  /** Shown to the user as the site's own words. */
  reason?: string;
}

export interface Lock {
  /** Who has the key: the extension, out of the page's reach, or this page's own memory. */
  readonly holder: 'extension' | 'page';
  /** For `cnf.aek`: the key's checksummed address. */
  readonly aek: string;
  /** For `cnf.pek`: the compressed public key, as 0x hex. */
  readonly pek: string;
  /** When the lock ends, in ms since 1970. */
  readonly expiresAt: number;
  /** Aborts when the lock ends. Its reason is an error with a `code`. */
  readonly signal: AbortSignal;
  /** Resolves once requests that carry this token are covered. */
  bind(accessToken: string): Promise<void>;
  /** A bare confirmation, for transports that the holder cannot reach. It is dated by the audience's clock. */
  confirm(audience?: string): Promise<string>;
  /** Destroys the key, for every tab. */
  release(): Promise<void>;
}

export interface DpopLockRequest extends Omit<LockRequest, 'scheme'> {
  /** OAuth's DPoP (RFC 9449). Name the authorization server and each API as audiences. */
  scheme: 'dpop';
}

/** The page's fetch and XHR calls get their proofs unasked. A JWT whose `cnf.jkt` is this lock's needs no `bind`. */
export interface DpopLock extends Omit<Lock, 'aek' | 'pek' | 'confirm'> {
  /** For `cnf.jkt` and `dpop_jkt`: the key's SHA-256 thumbprint. */
  readonly jkt: string;
  /** The public key. */
  readonly jwk: { readonly kty: 'EC'; readonly crv: 'P-256'; readonly x: string; readonly y: string };
  /** A proof for one request that the extension cannot reach, such as a worker's. `url` must be on an audience. */
  proof(request: { method: string; url: string | URL; accessToken?: string | undefined }): Promise<string>;
}

export interface Countersign {
  requestLock(request: DpopLockRequest): Promise<DpopLock>;
  requestLock(request: LockRequest): Promise<Lock>;
}

export type ErrorCode =
  'denied' | 'pending' | 'invalid-request' | 'rate-limited' | 'key-mismatch' | 'expired' | 'released' | 'unavailable';

export interface CountersignError extends Error {
  readonly code: ErrorCode;
}
