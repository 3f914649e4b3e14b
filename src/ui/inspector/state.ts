import { signal } from '@preact/signals';
import { openOptions } from '../../protocol/workbench-endpoints.ts';
import type { Report } from '../../tokens/report.ts';
import { ask } from '../kit/ask.ts';
import type { Log } from './log/log.ts';

export type TabName = 'requests' | 'tokens' | 'paste' | 'sign' | 'compare';

export const activeTab = signal<TabName>('requests');

/** While a file is open, the lists show it instead of the live traffic. `requests` is null until it is read. */
export const openedFile = signal<{ name: string; log: Log; requests: number | null } | null>(null);

/** The tokens picked for comparison: none, the first, or both. */
export const compared = signal<Report[]>([]);

/** A failure that belongs to no one view. */
export const failure = signal<string | null>(null);

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function showFailure(error: unknown): void {
  failure.value = messageOf(error);
}

export function showOptions(): void {
  ask(openOptions, null).catch(showFailure);
}
