import { visible } from '../../diagnosis/visible.ts';
import type { PairCheck } from '../../schemes/scheme.ts';
import type { Finding } from '../../tokens/report.ts';
import { colors } from '../terminal.ts';

export interface ViewOptions {
  all: boolean;
  /** When the command ran, or `--at`. */
  now: number;
}

type Paint = (text: string) => string;

export const WIDTH = Math.min(Math.max(process.stdout.columns || 100, 50), 120);

export const MARKS: Record<Finding['severity'] | 'good' | 'unknown', [mark: string, paint: Paint]> = {
  error: ['✘', colors.red],
  warning: ['!', colors.yellow],
  info: ['i', colors.cyan],
  good: ['✔', colors.green],
  unknown: ['?', colors.yellow],
};

export const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;

/** "2026-01-31 12:00:00 UTC". */
export const utc = (iso: string): string => iso.replace('T', ' ').replace(/\.\d+Z$/, ' UTC');

/** Keeps both ends, which is how people tell long values apart. */
export function shorten(text: string, length: number): string {
  if (text.length <= length) return text;
  const tail = Math.min(16, length >> 2);
  return `${text.slice(0, length - tail - 1)}…${text.slice(-tail)}`;
}

/** Untrusted text as lines of at most `width`, broken between words. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of visible(text).split(' ')) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}

/** A sentence behind its mark, with a hanging indent. */
export function marked(kind: keyof typeof MARKS, text: string, indent: string): string[] {
  const [mark, paint] = MARKS[kind];
  return wrap(text, WIDTH - indent.length - 2).map(
    (line, index) => `${indent}${index === 0 ? paint(mark) : ' '} ${line}`,
  );
}

export function findingLines(findings: readonly Finding[], indent: string): string[] {
  return findings.flatMap(({ severity, message }) => marked(severity, message, indent));
}

export function checkLines(checks: readonly PairCheck[], indent: string): string[] {
  const lines = checks.flatMap(({ passed, label }) => marked(passed ? 'good' : 'error', label, `${indent}  `));
  return lines.length > 0 ? [indent + colors.dim("The server's app-lock checks"), ...lines] : [];
}

/** At most `limit` of them, in their own order. */
export function mostUrgent<Item>(items: readonly Item[], limit: number, urgency: (item: Item) => number): Item[] {
  const kept = new Set(items.toSorted((a, b) => urgency(b) - urgency(a)).slice(0, limit));
  return items.filter((item) => kept.has(item));
}

export function more(hidden: number, noun: string): string[] {
  return hidden > 0 ? [colors.dim(`… and ${count(hidden, `more ${noun}`)}. Add --all to list them.`)] : [];
}
