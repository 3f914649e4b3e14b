import { decodeHTMLStrict } from 'entities/decode';

/** A text with its escapes undone, and the way back. */
export interface Unescaped {
  text: string;
  /** Where the character at `index` starts in the text as written. */
  startOf(index: number): number;
  /** Where the character before `index` ends in the text as written. */
  endOf(index: number): number;
  /** The same text with one layer of escapes more. */
  outer?: Unescaped;
}

const MAX_LAYERS = 8;
const CONTROLS: Record<string, string> = { n: '\n', r: '\r', t: '\t', b: ' ', f: ' ' };
/** A line can be wrapped in the middle of an escape. */
const BREAK = '(?:\\r?\\n[ \\t>]{0,16})?';
const TAIL = '%[89ab][\\da-f]';
const ESCAPES = [
  '%[0-7][\\da-f]',
  `%[cd][\\da-f]${TAIL}|%e[\\da-f](?:${TAIL}){2}|%f[0-4](?:${TAIL}){3}`,
  `%(?<=[\\w%.-]{8}%)${BREAK}[23]${BREAK}[\\da-f]`,
  // A line folded with two backslashes (RFC 8792, section 8)
  '\\\\\\r?\\n[ \\t]{0,80}\\\\(?=[\\w.=+/-])',
  // JSON and source code, and Markdown's backslash before punctuation
  '\\\\(?:u[\\da-f]{4}|x[\\da-f]{2}|[nrtbf\\\\"\'/_.=+*&?#-])',
  '&(?:#\\d{1,7}|#x[\\da-f]{1,6}|[a-z]{2,16});|<wbr ?/?>|<br ?/?>',
  // cmd.exe
  '\\^?%\\^(?=[\\da-f]{2})|\\^(?=[&"%\\\\])',
  // A form's space. Any other plus may be base64.
  '\\+(?<=(?:bearer|confirmation|dpop)\\+)',
  // A terminal's colours, and characters of no width
  '\\x1b\\[[\\d;]{0,32}[mk]',
  '[\\xad\\u034f\\u061c\\u180e\\u200b-\\u200f\\u202a-\\u202e\\u2060-\\u2069\\ufe00-\\ufe0f\\ufeff]',
];
const ESCAPE = new RegExp(ESCAPES.join('|'), 'gi');
/** A scheme that runs straight into its token. */
const GLUED_SCHEME =
  /(?:bearer(?=[\w.-]{20})|dpop(?=eyJ)|confirmation(?=acc))(?<![\w+/-](?:bearer|dpop|confirmation))/gi;
const JSON_ESCAPE = /\\(?:u[\da-fA-F]{4}|[nrtbf\\"/])/g;
/** A JWS in JSON, inside a JSON string. Undoing that string alone keeps a `%41` or an `&amp;` that the JWS signs. */
const HAS_QUOTED_JWS = /\\"signature\\"/;
const QUOTED_PRINTABLE = /=(?:\r?\n|[0-7][\dA-F])|(?:=[89A-F][\dA-F])+/g;
/** The header of a mail's source, or two of its soft line breaks in a row. */
const IS_QUOTED_PRINTABLE = /encoding: quoted-printable|=(?=[\r\n])(?<=^.{73,75}=)\r?\n.{73,75}=\r?\n/im;

/** Undoes URL, JSON, HTML and mail escapes, in any nesting, drops invisible characters, and parts `Bearer` from its token. */
export function undoEscapes(written: string): Unescaped {
  let view: Unescaped = { text: written, startOf: (index) => index, endOf: (index) => index };
  if (IS_QUOTED_PRINTABLE.test(written)) view = peel(view, QUOTED_PRINTABLE);
  if (HAS_QUOTED_JWS.test(written)) view = peel(view, JSON_ESCAPE);
  for (let layer = 0; layer < MAX_LAYERS; layer++) {
    const inner = peel(view, ESCAPE);
    if (inner === view) break;
    view = inner;
  }
  return peel(view, GLUED_SCHEME, (scheme) => `${scheme} `);
}

function meaningOf(written: string): string {
  const mark = written.charAt(0);
  const second = written.charAt(1);
  if (mark === '\\') {
    if (written.includes('\n')) return '';
    if (written.length > 2) return String.fromCharCode(Number.parseInt(written.slice(2), 16));
    return /[A-Z]/.test(second) ? written : (CONTROLS[second] ?? second);
  }
  if (written.includes('^')) return written.replaceAll('^', '');
  if (mark === '%' || mark === '=') return percentDecoded(written);
  if (mark === '&') return decodeHTMLStrict(written);
  if (mark === '<') return second.toLowerCase() === 'b' ? '\n' : '';
  return mark === '+' ? ' ' : '';
}

function percentDecoded(written: string): string {
  if (written.length === 3 && !written.endsWith('\n'))
    return String.fromCharCode(Number.parseInt(written.slice(1), 16));
  const escapes = written.replace(/=?\s[\s>]*/g, '').replaceAll('=', '%');
  // A legacy code page, or an overlong form. It is no part of a token, and must not run into one.
  return new URLSearchParams(`=${escapes}`).get('') ?? '';
}

/** One layer. It gives back `outer` itself when there is nothing to undo. */
function peel(outer: Unescaped, escapes: RegExp, undo = meaningOf): Unescaped {
  if (outer.text.search(escapes) < 0) return outer;
  // After the nth escape, `positions[n]` in the new text lies `shifts[n]` further on in the outer one.
  const positions = [0];
  const shifts = [0];
  const dropped = new Set<number>();
  let shift = 0;
  const text = outer.text.replace(escapes, (written: string, index: number) => {
    const meaning = undo(written);
    if (meaning === written) return written;
    if (meaning === '') dropped.add(positions.length);
    positions.push(index - shift + meaning.length);
    shift += written.length - meaning.length;
    shifts.push(shift);
    return meaning;
  });
  if (positions.length === 1) return outer;

  const shiftAt = (index: number): number => shifts[lastAtOrBefore(positions, index)] ?? 0;
  const endOf = (index: number): number => {
    // Characters that were dropped just after `index` share its position, and are left out of the span.
    const before = lastAtOrBefore(positions, index - 1);
    const isEscape = positions[before + 1] === index && !dropped.has(before + 1);
    return index + (shifts[isEscape ? before + 1 : before] ?? 0);
  };
  return {
    text,
    outer,
    startOf: (index) => outer.startOf(index + shiftAt(index)),
    endOf: (index) => outer.endOf(endOf(index)),
  };
}

function lastAtOrBefore(sorted: number[], value: number): number {
  let low = 0;
  let high = sorted.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if ((sorted[middle] ?? 0) <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}
