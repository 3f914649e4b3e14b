import type { Finding } from '../report.ts';
import { info, warning } from '../verdict.ts';
import type { Chain } from './chain.ts';

export const MAYBE_CONTRACT = info(
  'needs-rpc',
  'A contract account could still have signed it. Give an RPC endpoint for its chain to rule that out.',
);
export const NEEDS_RPC = warning(
  'needs-rpc',
  "The signature is not a key's 65 bytes, so it is a contract account's, or cut short. Give an RPC endpoint for the account's chain to check it.",
);
export const NO_CONTRACT = warning(
  'no-contract',
  "The signature is not a key's 65 bytes, and the endpoint's chain has no contract at this address, nor a factory to make one. Check that it is the account's chain.",
);

/** Asks the user's endpoint a question. Any failure is a finding, as it says nothing about the token. */
export async function askChain<Value>(
  rpcUrl: string,
  question: (chain: Chain) => Promise<Value>,
): Promise<{ value: Value } | { failure: Finding }> {
  try {
    const { connect } = await import('./chain.ts');
    return { value: await question(connect(rpcUrl)) };
  } catch (cause) {
    // viem's own messages quote the URL, which often holds an API key.
    const reason =
      cause instanceof Error && cause.name === 'ChainError' ? cause.message : 'gave an answer that makes no sense';
    const message = `The RPC endpoint ${reason}, so the signature could not be checked. Check the endpoint, and try again.`;
    return { failure: warning('rpc-failed', message) };
  }
}
