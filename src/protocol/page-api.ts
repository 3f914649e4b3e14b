// The public contract of `window.countersign`.

export interface LockRequest {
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

export interface Countersign {
  requestLock(request: LockRequest): Promise<Lock>;
}

export type ErrorCode =
  'denied' | 'pending' | 'invalid-request' | 'rate-limited' | 'key-mismatch' | 'expired' | 'released' | 'unavailable';

export interface CountersignError extends Error {
  readonly code: ErrorCode;
}
