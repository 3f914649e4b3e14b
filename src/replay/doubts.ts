import type { Decoded } from '../tokens/decoded.ts';
import { verify } from '../tokens/formats.ts';
import type { Carried } from './carried.ts';
import type { Prover } from './prover.ts';

async function expiryOf({ raw }: Decoded): Promise<string | null> {
  const { validUntil = null, expiresAt = null } = (await verify(raw)) ?? {};
  return validUntil !== null && validUntil < Date.now() ? expiresAt : null;
}

/** Why a server may have refused the good request, and what to do. `obstacles` is null for each token issued again. */
export async function doubtsAbout(
  { access }: Carried,
  obstacles: ReadonlyMap<Decoded, string | null>,
  prover: Prover | null,
): Promise<string[]> {
  for (const token of access) {
    const obstacle = obstacles.get(token);
    if (token.damage) return [token.damage.message];
    const expiry = obstacle && (await expiryOf(token));
    if (expiry) return [`Its token expired at ${expiry}.`, obstacle];
  }
  if (prover?.obstacle) {
    const [proof] = prover.captured;
    if (!proof) return ['Its token is bound to a key, and the capture has no proof of it.', prover.obstacle];
    const { proofName, perRequest } = prover.scheme;
    if (perRequest) return [`Its ${proofName} was good for one request only.`, prover.obstacle];
    const expiry = await expiryOf(proof);
    return [`Its ${proofName} ${expiry ? `expired at ${expiry}` : 'may be too old'}.`, prover.obstacle];
  }
  const isRenewed = [...obstacles.values()].includes(null);
  return isRenewed ? ['Check that the server trusts the test key, and that the two clocks agree.'] : [];
}
