import type { Exchange } from '../traffic/exchange.ts';
import { createCarriedReader } from './carried.ts';
import type { Keys } from './keys.ts';
import { createIssuer } from './keys.ts';
import { chooseProofKey } from './prover.ts';

/** Gives each app-locked request a new confirmation, and leaves its token alone. Rejects if one cannot be given. */
export async function withFreshConfirmations(exchanges: readonly Exchange[], keys: Keys): Promise<Exchange[]> {
  const readCarried = createCarriedReader();
  const issuer = createIssuer(keys);
  const refreshed: Exchange[] = [];
  for (const exchange of exchanges) {
    const found = await (await chooseProofKey(exchange.request, readCarried(exchange.request), issuer))?.prover(false);
    // A proof that is good once is of no use in a file.
    const prover = found?.scheme.perRequest ? undefined : found;
    if (prover?.obstacle) throw new Error(`No fresh confirmation can be had. ${prover.obstacle}`);
    // The old response and time belong to another request.
    const request = await prover?.attach(new Map(), 'fresh');
    refreshed.push(request ? { request, response: null, sentAt: Date.now(), messages: [] } : exchange);
  }
  if (refreshed.some((exchange, index) => exchange !== exchanges[index])) return refreshed;
  throw new Error('No request here has an app-locked token, so none needs a confirmation. Choose “With secrets”.');
}
