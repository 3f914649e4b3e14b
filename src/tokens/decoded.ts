import { type ExactClaims, toReportClaims } from './claims.ts';
import type { Claims, FormatName } from './report.ts';

export interface Damage {
  /** `corrupt`: every character is allowed, but what they spell is not. `too-large`: past a limit, and so unread. */
  kind: 'cut-short' | 'wrong-character' | 'corrupt' | 'too-large';
  /** An index into `raw`, from 0, where one is known. Messages count from 1. */
  position: number | null;
  message: string;
}

/** `prefix` marks the format; `text` is free text under the signature; `extra` is outside it. */
export type PartRole =
  'prefix' | 'text' | 'header' | 'address' | 'claims' | 'disclosure' | 'signature' | 'separator' | 'extra';

/** `quick` tells whether a token is damaged, but spares the search for how: for trying many candidates. */
export interface Effort {
  quick?: boolean;
}

export interface Part {
  start: number;
  end: number;
  role: PartRole;
}

/** What a token says, with nothing checked but its form. */
export interface Decoded {
  format: FormatName;
  type: string | null;
  raw: string;
  claims: Claims;
  /** The claims with big integers as `bigint`, so that they can be written again as they were. */
  exact: ExactClaims;
  /** What stands beside the claims: a JOSE header, or the choices that an EAT's prefix makes. */
  header: Claims | null;
  damage: Damage | null;
  /** Its signature was blanked by `defuse`. */
  redacted: boolean;
  /** It ends where its form says that it must. Set by a format that can tell. */
  isWhole?: boolean;
  /** In order, and covering all of `raw`. */
  parts: Part[];
  embedded: Decoded | null;
}

/** As much of a value as could be read, and what stopped the reading. */
export interface Reading<Value> {
  value: Value;
  damage: Damage | null;
}

export type Span = [role: PartRole, length: number];

export function decoded(format: FormatName, raw: string, exact: ExactClaims, spans: Span[]): Decoded {
  const parts: Part[] = [];
  let start = 0;
  for (const { 0: role, 1: length } of spans) {
    const end = Math.min(start + length, raw.length);
    if (end > start) parts.push({ start, end, role });
    start = end;
  }
  if (start < raw.length) parts.push({ start, end: raw.length, role: 'extra' });
  const claims = toReportClaims(exact);
  return { format, type: null, raw, claims, exact, header: null, damage: null, redacted: false, parts, embedded: null };
}

/** The spans of segments that dots join. */
export function dotted(segments: readonly string[], roles: readonly PartRole[]): Span[] {
  const spans: Span[] = [];
  for (const role of roles) spans.push([role, segments[spans.length / 2]?.length ?? 0], ['separator', 1]);
  return spans;
}

export function cutShort(raw: string, detail: string): Damage {
  const message = `The token is cut short after ${raw.length} characters: ${detail}. Copy it again in full.`;
  return { kind: 'cut-short', position: raw.length, message };
}

export function wrongCharacter(raw: string, position: number, detail: string): Damage {
  const code = raw.codePointAt(position) ?? 0;
  const shown =
    code > 32 && code < 127 ? `"${raw[position]}"` : `U+${code.toString(16).toUpperCase().padStart(4, '0')}`;
  const message = `Wrong character ${shown} at position ${position + 1}: ${detail}. Copy the token again from its source.`;
  return { kind: 'wrong-character', position, message };
}

export function corrupt(detail: string): Damage {
  return {
    kind: 'corrupt',
    position: null,
    message: `The token is damaged: ${detail}. Copy it again from its source.`,
  };
}

export const isBlank = (signature: Uint8Array): boolean => signature.length > 0 && signature.every((byte) => !byte);
