import {
  BaseError,
  type Client,
  createClient,
  custom,
  HttpRequestError,
  http,
  isErc6492Signature,
  parseErc6492Signature,
  RpcRequestError,
  toHex,
} from 'viem';
import { getChainId, getCode, getEnsAddress, verifyHash } from 'viem/actions';
import { normalize } from 'viem/ens';

const TIMEOUT_MS = 5000;
/** After a time-out the endpoint is left alone for this long, or every token in a file would wait for its own. */
const REST_MS = 15_000;
/** ENS keeps this address on Ethereum and on its test networks. */
const UNIVERSAL_RESOLVER = '0xeeeeeeee14d718c2b47d9923deab1335e144eeee';

export interface Chain {
  id(): Promise<number>;
  /** The index of the first hash that the account accepts, by ERC-1271 or ERC-6492; -1 if there is none. */
  signedByContract(address: string, hashes: Uint8Array[], signature: Uint8Array): Promise<number | 'no-contract'>;
  /** Null for a name that has no address on this chain, or has it only behind an off-chain gateway. */
  resolveName(name: string): Promise<string | null>;
}

class ChainError extends Error {
  override readonly name = 'ChainError';
}

/** Why a request failed; null for a revert, which is the contract's answer and not the endpoint's failure. */
function failureOf(error: unknown): string | null {
  const cause = error instanceof BaseError ? error.walk((inner) => inner instanceof RpcRequestError) : null;
  if (cause instanceof RpcRequestError) {
    return cause.code === 3 || /revert/i.test(cause.details)
      ? null
      : `refused the request (error ${Number(cause.code)})`;
  }
  if (error instanceof HttpRequestError && error.status) return `answered with HTTP ${error.status}`;
  return 'could not be reached, or does not speak JSON-RPC';
}

const TOO_SLOW = `did not answer within ${TIMEOUT_MS / 1000} s`;
const restingUntil = new Map<string, number>();

/** viem turns some failures of the endpoint into "not valid" or "no address", so they are noted on their way up. */
async function watched<Value>(url: string, action: (client: Client) => Promise<Value>): Promise<Value> {
  if (Date.now() < (restingUntil.get(url) ?? 0)) throw new ChainError(TOO_SLOW);
  let failure: string | null = null;
  // viem's own time-out is for one request; this one covers them all.
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const endpoint = http(url, { retryCount: 0, timeout: 0, fetchOptions: { signal, credentials: 'omit' } })({});
  const request = async (call: { method: string; params?: unknown }): Promise<unknown> => {
    try {
      const result = await endpoint.request(call);
      if (typeof result === 'string' && /^0x[0-9a-f]*$/i.test(result)) return result;
      failure ??= 'gave an answer that makes no sense';
    } catch (error) {
      failure ??= signal.aborted ? TOO_SLOW : failureOf(error);
      throw error;
    }
    throw new ChainError(failure);
  };
  // With CCIP-Read on, a contract could make us fetch any URL that it names.
  const client = createClient({ transport: custom({ request }, { retryCount: 0 }), ccipRead: false });
  const [outcome] = await Promise.allSettled([action(client)]);
  if (failure === TOO_SLOW) restingUntil.set(url, Date.now() + REST_MS);
  if (failure) throw new ChainError(failure);
  if (outcome.status === 'rejected') throw outcome.reason;
  return outcome.value;
}

function factoryOf(signature: `0x${string}`): `0x${string}` | undefined {
  try {
    return parseErc6492Signature(signature).address;
  } catch {
    return undefined;
  }
}

export function connect(url: string): Chain {
  return {
    id: () => watched(url, getChainId),
    signedByContract: (account, hashes, bytes) =>
      watched(url, async (client) => {
        const [address, signature] = [account.toLowerCase() as `0x${string}`, toHex(bytes)];
        const factory = isErc6492Signature(signature) ? factoryOf(signature) : undefined;
        const codes = await Promise.all([address, factory].map((at) => at && getCode(client, { address: at })));
        if (!codes.some(Boolean)) return 'no-contract';
        const answers = hashes.map((hash) => verifyHash(client, { address, hash: toHex(hash), signature }));
        return (await Promise.all(answers)).indexOf(true);
      }),
    resolveName: (name) =>
      watched(url, async (client) => {
        try {
          return await getEnsAddress(client, { name: normalize(name), universalResolverAddress: UNIVERSAL_RESOLVER });
        } catch {
          return null;
        }
      }),
  };
}
