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
/** The end of one JSON object and the start of the next. */
const BETWEEN_RECORDS = /\}[\s,]*\{/;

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

/** The parameter or quoted string in which the mark stands. Null for plain text. */
function layerAround(marked: Marked): Layer | null {
  const { text, start, end } = marked;
  if (text[end] === '%') {
    const extent = { start: lastBefore(text, start, '=&?" \n'), end: firstAfter(marked, /[&#"\\\s]|'(?:\s|$)/) };
    return { ...extent, undo: fromForm, isValue: true };
  }
  if (text[end] !== '\\') return null;
  // Scripts also use single quotes, and a log may escape line feeds and use no quotes at all.
  const opening = Array.from(text.slice(0, start).matchAll(/\\.|["'`\n]/g)).findLast(([found]) => found.length === 1);
  const quote = opening?.[0] ?? '\n';
  let close = end;
  while (close < text.length && text[close] !== quote && text[close] !== '\n') close += text[close] === '\\' ? 2 : 1;
  return { start: (opening?.index ?? -1) + 1, end: close, undo: fromString, isValue: quote !== '\n' };
}

const LABELS = [...FIELDS.map(({ label }) => `${label}: `), 'Resources:', '- '].join('|');
const UP_TO_FIELDS = String.raw`\r?\n.*(?:\r?\n(?!URI: ).*){0,3}(?=\r?\nURI: )`;
const REST_OF_MESSAGE = new RegExp(String.raw`^(?:${UP_TO_FIELDS}|\r?\n\w*)(?:\r?\n(?:${LABELS})[^"\x60\r\n]*)*`);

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

/** The nearest one that no other record or message parts from this one. */
function signatureBeside(text: string, { start, end }: Extent): string | undefined {
  const [before, after] = [text.slice(Math.max(0, start - REACH), start), text.slice(end)];
  const last = [...before.matchAll(SIGNATURES)].at(-1);
  const nextAt = after.slice(0, REACH).search(SIGNATURES);
  const gapBefore = last && before.slice(last.index + last[0].length);
  const candidates = [
    ...(nextAt < 0 ? [] : [{ gap: after.slice(0, nextAt), signature: /^\w+/.exec(after.slice(nextAt))?.[0] }]),
    // Outside JSON, one on an earlier line is that of an earlier message.
    ...(gapBefore && (!gapBefore.includes('\n') || gapBefore.includes('"'))
      ? [{ gap: gapBefore, signature: last[0] }]
      : []),
  ];
  const distance = ({ gap }: { gap: string }): number => gap.length + (gap.includes('\n') ? REACH : 0);
  return candidates
    .filter(({ gap }) => !BETWEEN_RECORDS.test(gap) && gap.search(MARKS) < 0)
    .sort((a, b) => distance(a) - distance(b))[0]?.signature;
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
  const pair = layer ? inLayer(marked, layer, isObject, depth) : (isObject ? inObject : inPlainText)(marked);
  return pair.message && !pair.signature ? { ...pair, signature: signatureBeside(marked.text, pair) } : pair;
}

/** A message with no signature, as a server hands one out, is no token. */
export function locateSiwe(text: string): Located[] {
  if (!MAY_HOLD_ONE.test(text)) return [];
  const found: Located[] = [];
  let work = LEAST_WORK + WORK_FACTOR * text.length;
  for (const { 0: mark, index } of text.matchAll(MARKS)) {
    if (work < 0) break;
    const from = Math.max(0, index - 2 * REACH);
    const marked = {
      text: text.slice(from, index + MAX_WRITTEN),
      start: index - from,
      end: index - from + mark.length,
    };
    const { message, signature, start, end } = pairAround(marked, mark.startsWith('i'));
    work -= REACH + 2 * MAX_LAYERS * (end - start);
    if (message && signature && HAS_ADDRESS.test(message)) found.push({ raw: pairText(message, signature), name: '' });
  }
  return found;
}
