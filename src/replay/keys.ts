import type { SigningKey } from '../tokens/keys.ts';

export type KeyRole = 'signer' | 'holder';

/** What replay can sign with. With none of the three, requests go as captured. */
export interface Keys {
  /** A test key. The tokens that it signed are issued again. */
  signer: SigningKey | null;
  /** The key that a token names in `cnf`: an app lock's ephemeral key, or a DPoP key. */
  holder: SigningKey | null;
  /** A live lock, whose key we never see. Null where no lock has bound this token. */
  lock: ((url: string, accessToken: string) => Promise<{ fresh: string; stale: string } | null>) | null;
  /** Sentences that tell the user how to supply each key, on this surface. */
  advice: Record<KeyRole, string>;
}
