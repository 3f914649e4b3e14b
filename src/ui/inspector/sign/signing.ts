import { signal } from '@preact/signals';
import { proxy } from 'comlink';
import type { Report } from '../../../tokens/report.ts';
import { engine } from '../engine/client.ts';
import type { DraftText } from '../engine/signing.ts';
import type { WalletAnswer } from '../engine/wallet.ts';
import { messageOf } from '../state.ts';
import { generateTestKey, testKey } from './test-key.ts';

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

/** The last token signed. Nothing but a press on Sign changes it. */
export const signed = signal<{ report: Report; at: number; from: DraftText; by: string } | null>(null);
export const signProblem = signal<string | null>(null);
/** Set while a wallet is being asked. */
export const waiting = signal<{ name: string; cancel(): void } | null>(null);

export async function attempt(work: () => Promise<unknown>): Promise<void> {
  signProblem.value = null;
  await work().catch((error: unknown) => {
    signProblem.value = messageOf(error);
  });
}

export async function signWithTestKey(from: DraftText): Promise<void> {
  const { key: needsKey } = await engine.needsOf(from);
  if (needsKey && !testKey.value) await generateTestKey(from);
  const report = await engine.signWithKey(from, (needsKey && testKey.value?.text) || null);
  signed.value = { report, at: Date.now(), from, by: needsKey ? 'Signed with the test key' : 'Not signed' };
}

export async function signWithWallet(from: DraftText, wallets: Wallets, { id, name }: FoundWallet): Promise<void> {
  const stop = new AbortController();
  waiting.value = { name, cancel: () => stop.abort() };
  try {
    const request = (method: string, params: unknown) => wallets.request(id, method, params, stop.signal);
    const report = await engine.signWithWallet(from, proxy(request));
    signed.value = { report, at: Date.now(), from, by: `Signed with ${name}` };
  } catch (error) {
    if (!stop.signal.aborted) throw error;
  } finally {
    waiting.value = null;
  }
}
