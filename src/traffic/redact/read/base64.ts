// Base64 that holds text. The finder's search wants thirty plain bytes in a row, as any token has. A password may be
// shorter, in another script, or between line breaks, so a run also counts when it decodes to text from its start.
import { bodyAsText, fromBase64, fromByteString, toByteString } from '../../bytes.ts';
import { base64In, rewriteBase64 } from '../../find/base64.ts';
import type { Span } from '../../find/found.ts';
import { spellLike } from '../../find/replace.ts';
import { undoEscapes } from '../../find/unescape.ts';
import { exactUtf8 } from '../../read/text.ts';
import type { Value } from '../fields.ts';

const RUN = /[\w+/-]{8}[\w+/-]*={0,2}/g;
const NEXT_LINE = /\r?\n[ \t]{0,32}([\w+/-]+={0,2})(?=[\r\n"'<]|$)/y;
/** PEM and MIME wrap at these. */
const WIDTHS = [64, 76];
/** Text in UTF-8, which may be cut in the middle of its last character. */
const TEXT =
  /^(?:[\0\t\n\r -~]|[\xc2-\xdf][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2,3}){2,24}(?:[\xc2-\xf4][\x80-\xbf]{0,2})?$/;
const SAMPLE = 32;
const SHORTEST = 8;
/** How far into a run a label or a path may reach: `base64-`, `/v1/state/`. */
const MAX_LABEL = 128;

function startOfText(run: string): number {
  for (let at = 0; at <= Math.min(MAX_LABEL, run.length - SHORTEST); at++) {
    if (at > 0 && !'-_/'.includes(run.charAt(at - 1))) continue;
    if (TEXT.test(fromBase64(run.slice(at, at + SAMPLE)) ?? '')) return at;
  }
  return -1;
}

function runsFromTheirStart(text: string): Span[] {
  const spans: Span[] = [];
  const runs = new RegExp(RUN);
  for (let match = runs.exec(text); match; match = runs.exec(text)) {
    const skipped = startOfText(match[0]);
    if (skipped < 0) continue;
    for (let line: string | undefined = match[0].slice(skipped); line && WIDTHS.includes(line.length); ) {
      NEXT_LINE.lastIndex = runs.lastIndex;
      line = line.endsWith('=') ? undefined : NEXT_LINE.exec(text)?.[1];
      if (line) runs.lastIndex = NEXT_LINE.lastIndex;
    }
    spans.push({ start: match.index + skipped, end: runs.lastIndex });
  }
  return spans;
}

function textRuns(text: string): Span[] {
  const merged: Span[] = [];
  for (const run of [...runsFromTheirStart(text), ...base64In(text)].sort((a, b) => a.start - b.start)) {
    const last = merged.at(-1);
    if (!last || run.start >= last.end) merged.push({ start: run.start, end: run.end });
    // The finder's run may take in a label, where the other starts with the text itself.
    else if ('plain' in run) last.end = Math.max(last.end, run.end);
    else
      merged[merged.length - 1] = {
        start: run.start - last.start < MAX_LABEL ? run.start : last.start,
        end: Math.max(last.end, run.end),
      };
  }
  return merged;
}

export function readBase64(written: string): Value[] {
  const { text, startOf, endOf } = undoEscapes(written);
  return textRuns(text).map((run) => {
    const [start, end] = [startOf(run.start), endOf(run.end)];
    const old = written.slice(start, end);
    const characters = text.slice(run.start, run.end).replace(/[\s>=]/g, '');
    const bytes = fromBase64(characters) ?? fromBase64(characters.slice(0, -1)) ?? '';
    // PowerShell's -EncodedCommand is UTF-16.
    const wide = /^[^\0]\0[^\0]\0/.test(bytes) ? bodyAsText(fromByteString(bytes)) : null;
    const utf8 = wide ? null : exactUtf8(fromByteString(bytes));
    const write = (plain: string): string => {
      const before = written.slice(Math.max(0, start - 256), start);
      const body = wide?.toBody(plain) ?? (utf8 === null ? plain : new TextEncoder().encode(plain));
      const changed = typeof body === 'string' ? body : toByteString(body);
      return spellLike(
        rewriteBase64(old, before, () => changed),
        old,
        before,
      );
    };
    return { start, end, text: wide?.text ?? utf8 ?? bytes, write };
  });
}
