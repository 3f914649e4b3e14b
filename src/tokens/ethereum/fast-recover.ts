import { bytesToHex } from '@noble/hashes/utils.js';
import { nobleRecover, type Recover, signFromNowWith } from './signature.ts';

/** How the key starts that a hash, r and s of all 0x01 bytes recover to. */
const KNOWN_KEY = '0406105a8bd078e5a49da72597ab0408db';

/** The code that recovers signers: libsecp256k1 as WebAssembly, or the slower @noble/curves in JavaScript. */
export type Verifier = 'libsecp256k1' | 'noble';

let loading: Promise<Recover> | undefined;
let loaded = nobleRecover;

/** For code that cannot wait: the fast one once it has been loaded, and noble until then. */
export const recoverAtHand: Recover = (hash, rs, recovery) => loaded(hash, rs, recovery);

async function load(): Promise<Recover> {
  // The npm package resolves this to an empty module everywhere but in Node: see `wasmOnlyInNode` in the build.
  const { recover, signRecoverable } = await import('tiny-secp256k1');
  if (!recover) return nobleRecover;
  const fast: Recover = (hash, rs, recovery) => recover(hash, rs, recovery, false);
  // Some bundlers load the module but break its memory, and every signature would then read as invalid.
  const found = fast(new Uint8Array(32).fill(1), new Uint8Array(64).fill(1), 0);
  if (!found || !bytesToHex(found).startsWith(KNOWN_KEY)) return nobleRecover;
  loaded = fast;
  signFromNowWith(signRecoverable);
  return loaded;
}

/** libsecp256k1 as WebAssembly, or noble where that cannot be loaded. Once loaded, it also signs. Never rejects. */
export function loadFastRecover(): Promise<Recover> {
  loading ??= load().catch(() => nobleRecover);
  return loading;
}

/** Which code `loadFastRecover` settled on. Never rejects. */
export async function loadVerifier(): Promise<Verifier> {
  return (await loadFastRecover()) === nobleRecover ? 'noble' : 'libsecp256k1';
}
