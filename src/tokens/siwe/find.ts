// Finds a message, and the signature that goes with it. The message is signed byte for byte and may hold escapes of its
// own, so only the layers that wrap it are undone. The spelling of its first line feed or quote tells which those are.
import { readJsonObject } from '../encoding/json.ts';
import { isAddress } from '../ethereum/address.ts';
import type { Located } from '../format.ts';
import { MAX_TOKEN_LENGTH } from '../limits.ts';
import { pairText } from './decode.ts';
import { FIELDS, GREETING, writeMessage } from './message.ts';

const SPACE = String.raw`(?: |\+|%(?:25)*2[0Bb])`;
const ESCAPE = String.raw`(?:\\|%(?:25)*5[Cc])`;
const GREETED = `${GREETING.slice(1, -1).replaceAll(' ', SPACE)}(?::|%(?:25)*3[Aa])`;
/** siwe's own examples send the fields as a JSON object, from which the server writes the message again. */
const AS_OBJECT = `issuedAt(?=${ESCAPE}{0,15}(?:"|%(?:25)*22))`;
const MARKS = new RegExp(`${GREETED}|${AS_OBJECT}`, 'g');
/** A library's source has the greeting too, but no address after it. */
const HAS_ADDRESS = new RegExp(String.raw`${GREETING}\r?\n0x[\da-fA-F]{8}`);
const MAY_HOLD_ONE = /Ethereum|chainId/;

const SEPARATOR = String.raw`(?:[^\w%]|%(?:25)*[\dA-F]{2}|\\[nrt])`;
const SIGNATURES = new RegExp(String.raw`0x(?:[\da-f]{128}|(?<=sig(?:nature)?${SEPARATOR}{1,12}0x))\w*`, 'gi');
const NAMED = /(?:"sig(?:nature)?"\s*:\s*"|(?:^|[?&\s])sig(?:nature)?=)$/i;
const AFTER_JSON_STRING = /^"\s*(?:[}\]]|,\s*")/;
const NAME_LENGTH = 32;
/** The end of one JSON object and the start of the next, or another message. */
const BARRIER = new RegExp(String.raw`\}[\s,]*\{|${MARKS.source}`);

const MAX_LAYERS = 4;
/** How far before its mark a message may start, and how far from it its signature may stand. */
const REACH = 2048;
/** Escapes can triple a message's length. */
const MAX_WRITTEN = 3 * MAX_TOKEN_LENGTH;
/** The search may read this many times the text, so that hostile input stays linear. */
const WORK_FACTOR = 16;
const LEAST_WORK = 1 << 22;

interface Extent {
  start: number;
  end: number;
}

/** A text, and where a mark starts and ends in it. */
interface Marked extends Extent {
  text: string;
}

/** Where a message stands in one layer. Its signature may be in a layer further out. */
interface Pair extends Extent {
  message?: string | undefined;
  signature?: string | undefined;
}

interface Layer extends Extent {
  undo(text: string): string;
  /** A program wrote it as one value, all of which a server would verify. */
  isValue: boolean;
}

function firstAfter({ text, end }: Marked, stop: RegExp): number {
  const index = text.slice(end).search(stop);
  return index < 0 ? text.length : end + index;
}

const lastBefore = (text: string, index: number, stops: string): number =>
  Math.max(...Array.from(stops, (stop) => text.lastIndexOf(stop, index))) + 1;

const fromForm = (text: string): string => new URLSearchParams(`=${text}`).get('') ?? '';

const fromString = (text: string): string =>
  text.replace(/\\(?:(u[\da-fA-F]{4}|[nrtbf])|(.))/g, (_, code, plain) => plain ?? JSON.parse(`"\\${code}"`));

function isEscaped(text: string, index: number): boolean {
  let start = index;
  while (text[start - 1] === '\\') start--;
  return (index - start) % 2 === 1;
}

/** The first place from `from` on, going by `step`, where one of `stops` stands unescaped. Else just outside the text. */
function nextOf(text: string, stops: string, from: number, step: 1 | -1): number {
  let index = from;
  while (index >= 0 && index < text.length && !(stops.includes(text.charAt(index)) && !isEscaped(text, index))) {
    index += step;
  }
  return index;
}

/** Scripts also use single quotes, and a log may escape line feeds and use no quotes at all. */
function stringAround({ text, start, end }: Marked): Layer {
  const opening = nextOf(text, '"\'`\n', start, -1);
  const quote = text[opening] ?? '\n';
  const close = nextOf(text, `${quote}\n`, end, 1);
  // In a JSON string, other quotes are text, and the opening one may be out of reach.
  const jsonStart = nextOf(text, '"\n', opening, -1);
  const jsonEnd = nextOf(text.slice(0, close + REACH), '"\n', end, 1);
  const isJson = text[jsonStart] !== '\n' && AFTER_JSON_STRING.test(text.slice(jsonEnd, jsonEnd + REACH));
  if (isJson) return { start: jsonStart + 1, end: jsonEnd, undo: fromString, isValue: true };
  return { start: opening + 1, end: close, undo: fromString, isValue: quote !== '\n' };
}

/** The parameter or quoted string in which the mark stands. Null for plain text. */
function layerAround(marked: Marked): Layer | null {
  const { text, start, end } = marked;
  if (text[end] === '%') {
    const extent = { start: lastBefore(text, start, '=&?" \n'), end: firstAfter(marked, /[&#"\\\s]|'(?:\s|$)/) };
    return { ...extent, undo: fromForm, isValue: true };
  }
  return text[end] === '\\' ? stringAround(marked) : null;
}

const LABELS = [...FIELDS.map(({ label }) => `${label}: `), 'Resources:', '- '].join('|');
const UP_TO_FIELDS = String.raw`\r?\n.*(?:\r?\n(?!URI: ).*){0,3}(?=\r?\nURI: )`;
const REST_OF_MESSAGE = new RegExp(String.raw`^(?:${UP_TO_FIELDS}|\r?\n\w*)(?:\r?\n(?:${LABELS})[^"\x60\r\n]*)*`);

const PART_HEAD = /form-data; ?name="[^"\r\n]*"\r\n(?:[\w-]+: [^\r\n]*\r\n){0,4}\r\n/g;

/** A field of a multipart form is sent as it stands. `FormData` turns its line feeds into CRLF, which breaks it. */
function inFormPart({ text, start: markStart, end: markEnd }: Marked): Pair | null {
  const head = [...text.slice(0, markStart).matchAll(PART_HEAD)].at(-1);
  const start = head ? head.index + head[0].length : 0;
  const length = head ? text.slice(start, markEnd + REACH).indexOf('\r\n--') : -1;
  const end = start + length;
  return length >= 0 && end > markEnd ? { start, end, message: text.slice(start, end) } : null;
}

/** Where nothing wraps a message, it ends with its last field. Saving it to a file may have changed its line ends. */
function inPlainText({ text, start: markStart, end: markEnd }: Marked): Pair {
  const start = lastBefore(text, markStart - 2, ' \t\n"\'`=');
  const rest = REST_OF_MESSAGE.exec(text.slice(markEnd))?.[0] ?? '';
  const close = text[start - 1] === "'" ? rest.indexOf("'", rest.lastIndexOf('\n')) : -1;
  const end = markEnd + (close < 0 ? rest.length : close);
  return { start, end, message: rest ? text.slice(start, end).replaceAll('\r\n', '\n') : undefined };
}

function inObject(marked: Marked): Pair {
  const [start, end] = [Math.max(0, marked.text.lastIndexOf('{', marked.start)), firstAfter(marked, /\}/) + 1];
  const json = marked.text.slice(start, end);
  const { value, damage } = json.includes('"chainId"') ? readJsonObject(json) : { value: null, damage: null };
  if (!value || damage || !['domain', 'address', 'uri', 'nonce'].every((name) => name in value)) return { start, end };
  // Other chains sign in with the same fields.
  if (!isAddress(value.address)) return { start, end };
  const { signature } = value;
  const own = typeof signature === 'string' && signature.startsWith('0x') ? signature : undefined;
  return { start, end, message: writeMessage(value), signature: own };
}

/** `index`, or before the word that it falls in and that word's name. An ERC-6492 signature is longer than the reach. */
function beforeWord(text: string, index: number): number {
  let start = Math.max(0, index);
  const floor = Math.max(0, index - MAX_TOKEN_LENGTH);
  while (start > floor && /[\da-f]/i.test(text.charAt(start))) start--;
  return Math.max(0, start - NAME_LENGTH);
}

/** In quotes, a server reads all up to the closing one. */
function signatureAt(text: string, index: number): string | undefined {
  return (text[index - 1] === '"' ? /^[^"\\\r\n]+/ : /^\w+/).exec(text.slice(index))?.[0];
}

/** The nearest one that no other record or message parts from this one. On one line, a field of that name comes first. */
function signatureBeside(text: string, { start, end }: Extent): string | undefined {
  const before =
    text
      .slice(beforeWord(text, start - REACH), start)
      .split(BARRIER)
      .at(-1) ?? '';
  const [after = ''] = text.slice(end, end + REACH).split(BARRIER, 1);
  const candidates = [
    ...Array.from(after.matchAll(SIGNATURES), ({ index }) => ({ index: end + index, gap: after.slice(0, index) })),
    ...Array.from(before.matchAll(SIGNATURES), ({ 0: word, index }) => ({
      index: start - before.length + index,
      gap: before.slice(index + word.length),
      // Outside JSON, one on an earlier line is that of an earlier message.
    })).filter(({ gap }) => !gap.includes('\n') || gap.includes('"')),
  ];
  const [best] = candidates
    .map(({ index, gap }) => {
      const isNamed = NAMED.test(text.slice(Math.max(0, index - NAME_LENGTH), index));
      return { index, distance: gap.length + (isNamed ? 0 : 2 * REACH) + (gap.includes('\n') ? 4 * REACH : 0) };
    })
    .sort((a, b) => a.distance - b.distance);
  return best && signatureAt(text, best.index);
}

function inLayer(marked: Marked, layer: Layer, isObject: boolean, depth: number): Pair {
  const { text, start, end } = marked;
  const [before, mark] = [layer.undo(text.slice(layer.start, start)), layer.undo(text.slice(start, end))];
  const whole = before + mark + layer.undo(text.slice(end, layer.end));
  const inner = { text: whole, start: before.length, end: before.length + mark.length };
  const isMessage = layer.isValue && !isObject && /[\r\n]/.test(whole.charAt(inner.end));
  const found = isMessage ? { message: whole } : depth < MAX_LAYERS && pairAround(inner, isObject, depth + 1);
  return { ...found, start: layer.start, end: layer.end };
}

function pairAround(marked: Marked, isObject: boolean, depth = 1): Pair {
  const layer = layerAround(marked);
  const pair = layer
    ? inLayer(marked, layer, isObject, depth)
    : isObject
      ? inObject(marked)
      : (inFormPart(marked) ?? inPlainText(marked));
  return pair.message && !pair.signature ? { ...pair, signature: signatureBeside(marked.text, pair) } : pair;
}

/** A message with no signature, as a server hands one out, is no token. */
export function locateSiwe(text: string): Located[] {
  if (!MAY_HOLD_ONE.test(text)) return [];
  const found: Located[] = [];
  let work = LEAST_WORK + WORK_FACTOR * text.length;
  for (const { 0: mark, index } of text.matchAll(MARKS)) {
    if (work < 0) break;
    const isObject = mark.startsWith('i');
    // Other records have an issuedAt too, and must not use up the work.
    if (isObject && !text.slice(Math.max(0, index - REACH), index + REACH).includes('nonce')) continue;
    const from = beforeWord(text, index - 2 * REACH);
    const marked = {
      text: text.slice(from, index + MAX_WRITTEN),
      start: index - from,
      end: index - from + mark.length,
    };
    const { message, signature, start, end } = pairAround(marked, isObject);
    work -= Math.max(REACH, index - from - REACH) + 2 * MAX_LAYERS * (end - start) + (signature?.length ?? 0);
    if (message && signature && HAS_ADDRESS.test(message)) found.push({ raw: pairText(message, signature), name: '' });
  }
  return found;
}
