// Page script ⇄ bridge ⇄ background. The content scripts bundle this file, so it holds no schema.
import type { DpopLock, Lock } from './page-api.ts';
import type { Result } from './result.ts';

export const PORT_NAME = 'page';
export const PAGE_TO_BRIDGE = 'countersign:call';
export const BRIDGE_TO_PAGE = 'countersign:news';
/** An event that the bridge cancels when the page may have a lock that it has not heard of. */
export const EXPECTS_LOCK = 'countersign:expects-lock';
/** With the site's origin after it: from the worker to the tabs of a site that has a new lock. */
export const WAKE_UP = 'wake-up ';
/** A proof ends with its signature, so this many of its last characters tell it from every other. */
export const PROOF_TAIL = 64;

export interface AudienceView {
  origin: string;
  confirmation: string;
  /** How far the confirmation is dated from this machine's clock, in ms. */
  clockOffset: number;
  /** False until the audience's answers have borne that offset out. */
  clockKnown: boolean;
}

/** All that a page may know of its lock. */
export interface LockView {
  id: string;
  /** Its public members, which the page's `Lock` gets as they are. */
  key: Pick<Lock, 'aek' | 'pek'> | Pick<DpopLock, 'jkt' | 'jwk'>;
  /** Each request needs a proof of its own, so the audiences have no confirmation. */
  perRequest: boolean;
  expiresAt: number;
  audiences: AudienceView[];
  tokens: string[];
  /** The first half of the confirmation's life, on this machine's clock. */
  freshFrom: number;
  freshUntil: number;
  joined: boolean;
  /** The network layer has this confirmation, or a newer one, for this tab. */
  ruled: boolean;
}

export interface RequestToProve {
  method: string;
  url: string;
  accessToken: string | null;
  /** One that the server has just demanded. By default, the latest that its origin gave. */
  nonce?: string | undefined;
}

/** What the browser may hide from a page in the response to a proof. `recall` gives it, or null if it went unheard. */
export interface HeardResponse {
  status: number;
  nonce: string | null;
  /** By its headers alone: the worker cannot read a body. */
  demandsNonce: boolean;
  /** Where a redirect leads. */
  location: string | null;
}

/** A lock's id, a proof, what was heard, or nothing. */
export type CallValue = string | HeardResponse | null;

/** Every call can be repeated safely: the bridge sends it again when the worker stops before answering. */
export type PageCall =
  | { method: 'sync' }
  | { method: 'request-lock'; audiences: readonly string[]; reason?: string | undefined; scheme?: string | undefined }
  | { method: 'bind'; lockId: string; accessToken: string }
  | { method: 'prove'; lockId: string; request: RequestToProve }
  | { method: 'recall'; lockId: string; tail: string }
  | { method: 'release'; lockId: string };

export interface PageToBackground {
  id: string;
  call: PageCall;
}

/** The state that a call leads to is always sent before its answer. */
export type BackgroundToPage =
  { type: 'state'; locks: LockView[] } | { type: 'answer'; id: string; result: Result<CallValue> };

export type BridgeToPage =
  | BackgroundToPage
  /** No news will come until the next call. */
  | { type: 'asleep' }
  /** The extension was updated, turned off or removed. */
  | { type: 'gone' };
