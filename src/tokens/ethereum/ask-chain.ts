import type { Finding } from '../report.ts';
import { warning } from '../verdict.ts';
import type { Chain } from './chain.ts';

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
