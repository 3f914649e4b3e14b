import type { WalletAnswer } from '../engine/wallet.ts';

export interface FoundWallet {
  id: string;
  /** As the page gives it. */
  name: string;
}

/** The inspected page's wallets. The workbench has no page, and so none. */
export interface Wallets {
  find(): Promise<FoundWallet[]>;
  request(id: string, method: string, params: unknown, signal: AbortSignal): Promise<WalletAnswer>;
}
