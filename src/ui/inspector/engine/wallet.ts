import { BaseError, createClient, custom, UserRejectedRequestError } from 'viem';
import { requestAddresses, signMessage, signTypedData } from 'viem/actions';
import type { Wallet } from '../../../tokens/sign.ts';

/** An EIP-1193 call. A failure comes as a value, as an error would lose its code on the way here. */
export type WalletRequest = (method: string, params: unknown) => Promise<WalletAnswer>;
export type WalletAnswer = { result?: unknown } | { code: number; message: string };

/** viem's own messages run to several lines, and repeat the request. */
function explain(error: unknown): never {
  if (error instanceof UserRejectedRequestError) throw new Error('The request was declined in the wallet.');
  throw error instanceof BaseError ? new Error(`The wallet failed: ${error.details ?? error.shortMessage}`) : error;
}

export async function connectWallet(ask: WalletRequest): Promise<Wallet> {
  async function request({ method, params }: { method: string; params?: unknown }): Promise<unknown> {
    const answer = await ask(method, params);
    if ('code' in answer) throw Object.assign(new Error(answer.message), { code: answer.code });
    return answer.result;
  }
  // A retry would put the same question to the user again.
  const client = createClient({ transport: custom({ request }, { retryCount: 0 }) });
  const [account] = await requestAddresses(client).catch(explain);
  if (!account) throw new Error('The wallet gave no account. Unlock it, and try again.');
  return {
    address: account,
    signMessage: (raw) => signMessage(client, { account, message: { raw } }).catch(explain),
    signTypedData: (data) => signTypedData(client, { account, ...data }).catch(explain),
  };
}
