// Holds locks in the page's own memory, for viewers who have no extension. It takes the place of the background
// worker behind the same wrappers of fetch and XHR. A key is in no global and no storage, and ends with the page.
import { installLocks, type Transport } from '../content/page/api.ts';
import { type HeldLock, newLock, noteAnswer, renewConfirmations, viewOf } from '../lock/held-lock.ts';
import { isSecureOrigin, webOrigin } from '../lock/origins.ts';
import { LIMITS } from '../protocol/limits.ts';
import type { Countersign } from '../protocol/page-api.ts';
import type { BridgeToPage, PageCall, PageToBackground } from '../protocol/page-messages.ts';
import { Failure, toResult } from '../protocol/result.ts';
import { signConfirmation } from '../schemes/app-lock/confirmation.ts';
import type { AppLockKey } from '../schemes/holder.ts';
import { addressOf, generateKey, publicKeyOf } from '../tokens/ethereum/address.ts';
import { readBoundToken } from './bound-token.ts';

/** The longest that the extension offers. */
const LOCK_LIFE_MS = 24 * 3_600_000;
const CONFIRMATION_LIFE_MS = 60_000;

const held = new Map<string, { lock: HeldLock<AppLockKey>; secretKey: Uint8Array }>();
let tell: (news: BridgeToPage) => void;
let lockCount = 0;

/** Ends the locks whose time is up, signs what is due, and gives the wrappers the result. */
function publish(): void {
  const now = Date.now();
  for (const [id, { lock, secretKey }] of held) {
    if (now >= lock.expiresAt) held.delete(id);
    else renewConfirmations(lock, (at, lifeMs) => signConfirmation(secretKey, at, lifeMs), CONFIRMATION_LIFE_MS, now);
  }
  tell({
    type: 'state',
    locks: [...held.values()].map(({ lock }) => viewOf(lock, { joined: false, ruled: false, perRequest: false })),
  });
}

function checkScheme(scheme: unknown = 'app-lock'): void {
  if (scheme === 'app-lock') return;
  if (scheme !== 'dpop') throw new Failure('invalid-request', "scheme must be 'app-lock' or 'dpop'.");
  throw new Failure(
    'unavailable',
    'A DPoP lock needs the Countersign extension, turned on for this site. Without it, sign in the page with oauth4webapi.',
  );
}

function checkedAudiences(given: unknown): string[] {
  const isOrigin = (text: unknown): boolean => typeof text === 'string' && webOrigin(text) === text;
  if (!Array.isArray(given) || given.length === 0 || given.length > LIMITS.audiencesPerLock || !given.every(isOrigin)) {
    const message = `audiences must list 1 to ${LIMITS.audiencesPerLock} exact origins, such as https://media.example.`;
    throw new Failure('invalid-request', message);
  }
  const insecure = given.find((audience) => !isSecureOrigin(audience));
  if (!insecure) return [...new Set<string>(given)].sort();
  throw new Failure('invalid-request', `${insecure} is plain HTTP, which is allowed on loopback only. Use HTTPS.`);
}

function findOrCreateLock(audiences: string[]): string {
  for (const [id, { lock }] of held) if (lock.audiences.join() === audiences.join()) return id;
  if (held.size >= LIMITS.locksPerOrigin) {
    throw new Failure('rate-limited', `A page can hold ${LIMITS.locksPerOrigin} locks at most. Release one first.`);
  }
  const id = `page-${lockCount++}`;
  const secretKey = generateKey();
  const key = { aek: addressOf(secretKey), pek: publicKeyOf(secretKey) };
  const lock = newLock({ id, scheme: 'app-lock', key, audiences, expiresAt: Date.now() + LOCK_LIFE_MS });
  held.set(id, { lock, secretKey });
  // Aborts the lock's signal on time in an idle page. A timer can fire a little early by the wall clock.
  setTimeout(publish, LOCK_LIFE_MS + 1000);
  return id;
}

async function bind(lock: HeldLock<AppLockKey>, accessToken: unknown): Promise<void> {
  const token = await readBoundToken(lock.key, accessToken);
  // Not every token's expiry can be read here, so a full lock drops its oldest token and refuses none.
  lock.tokens = [...lock.tokens.filter(({ raw }) => raw !== token.raw), token].slice(-LIMITS.tokensPerLock);
}

async function answer(call: PageCall): Promise<string | null> {
  if (call.method === 'request-lock') {
    checkScheme(call.scheme);
    return findOrCreateLock(checkedAudiences(call.audiences));
  }
  if (call.method === 'release') held.delete(call.lockId);
  const lock = call.method === 'bind' && held.get(call.lockId)?.lock;
  if (lock) await bind(lock, call.accessToken);
  return null;
}

const transport: Transport = {
  holder: 'page',
  listen(receive) {
    tell = receive;
    publish();
  },
  send(message) {
    const { id, call }: PageToBackground = JSON.parse(message);
    // Before any await, so that even a synchronous XHR gets a fresh confirmation.
    publish();
    void toResult(() => answer(call)).then((result) => {
      publish();
      tell({ type: 'answer', id, result });
    });
  },
  onResponse({ lockId, audience, ...response }) {
    const lock = held.get(lockId)?.lock;
    if (lock && noteAnswer(lock, audience, { ...response, receivedAt: Date.now(), locked: true })) publish();
  },
};

let api: Countersign | undefined;

/** Wraps fetch and XHR on the first call. */
export function pageHolder(): Countersign {
  api ??= installLocks(transport);
  return api;
}
