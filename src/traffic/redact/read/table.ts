// Tables: CSV, cells copied from a sheet or from DevTools, Markdown, and what a database prints.
import type { Field, Value } from '../fields.ts';
import { isKeyName, isLabel, isSecretName } from '../names.ts';

const HEADING = /^[\w .()-]{0,48}$/;
/** With a space after each comma, only single words tell a header from a sentence. */
const SPACED = /^(?:"?[\w-]{1,48}"?[,;] ){1,64}"?[\w-]{1,48}"?\r?$/;
const RULE = /^[\s|:+=-]*$/;
/** A row of the browser's cookie table: name, value, domain and path. */
const COOKIE_ROW = /^[^\s]{1,128}\t[^\t]+\t[\w.-]{1,253}\t\/\S{0,256}\t/;
const MAX_HEADER = 4096;
/** A quoted cell of several lines is followed no further, which bounds the search for a quote that is missing. */
const MAX_QUOTED = 1 << 14;

function endOfLine(text: string, from: number): number {
  const end = text.indexOf('\n', from);
  return end < 0 ? text.length : end;
}

function closingQuote(text: string, open: number): number {
  const rest = text.slice(open + 1, open + MAX_QUOTED);
  let at = rest.indexOf('"');
  while (at >= 0 && rest[at + 1] === '"') at = rest.indexOf('"', at + 2);
  return at < 0 ? -1 : open + 1 + at;
}

function trimmed(text: string, from: number, to: number): Value {
  const written = text.slice(from, to);
  const start = to - written.trimStart().length;
  return { start, end: start + written.trim().length, text: written.trim() };
}

/** The cells of the row at `start`, and where it ends. */
function rowAt(text: string, start: number, delimiter: string): { cells: Value[]; end: number } {
  const cells: Value[] = [];
  for (let at = start; ; at++) {
    while (text[at] === ' ') at++;
    const from = at;
    const close = text[at] === '"' ? closingQuote(text, at) : -1;
    for (at = Math.max(at, close); at < text.length && text[at] !== delimiter && text[at] !== '\n'; ) at++;
    const isQuoted = close >= 0 && text.slice(close + 1, at).trim() === '';
    cells.push(isQuoted ? trimmed(text, from + 1, close) : trimmed(text, from, at));
    if (text[at] !== delimiter) return { cells, end: at };
  }
}

/** The names of a table's columns, if this line holds them and they can tell a secret. */
function headerOf(line: string): { names: string[]; delimiter: string } | null {
  if (line.length > MAX_HEADER) return null;
  const delimiter = (/[\t|]/.exec(line) ?? (SPACED.test(line) ? /[,;]/ : /[,;](?! )/).exec(line))?.[0];
  if (!delimiter) return null;
  const names = rowAt(line, 0, delimiter).cells.map(({ text }) => text);
  if (!names.every((name) => HEADING.test(name)) || names.filter(Boolean).length < 2) return null;
  const isNamedByRow = names.some((name) => /^value$/i.test(name)) && names.some(isLabel);
  return isNamedByRow || names.some((name) => isSecretName(name) || isKeyName(name)) ? { names, delimiter } : null;
}

/** A row that needs no header: a name beside its value. */
function pairIn(text: string, start: number, line: string): Field | null {
  const delimiter = /[\t|]/.exec(line)?.[0];
  if (!delimiter) return null;
  const cells = rowAt(line, 0, delimiter).cells.filter((cell) => cell.text !== '');
  const [name, cell] = cells;
  if (!name || !cell) return null;
  const value = trimmed(text, start + cell.start, start + cell.end);
  if (COOKIE_ROW.test(line)) return { name: '', value: { ...value, isSecret: true } };
  const isPair = cells.length === 2 && HEADING.test(name.text) && (delimiter === '\t' || line.startsWith('|'));
  return isPair && isSecretName(name.text) ? { name: name.text, value } : null;
}

export function readTable(written: string): Field[] {
  // Spreadsheets on a Mac can end a row with a carriage return alone.
  const text = written.replace(/\r(?!\n)/g, '\n');
  if (!/[\t\n]/.test(text)) return [];
  const rows: Field[] = [];
  let header: ReturnType<typeof headerOf> = null;
  for (let start = 0, end = 0; start < text.length; start = end + 1) {
    end = endOfLine(text, start);
    const line = text.slice(start, end);
    if (RULE.test(line)) continue;
    const pair = pairIn(text, start, line);
    if (pair) rows.push({ name: '', children: [pair] });
    if (header && (line.includes(header.delimiter) || line.startsWith('"'))) {
      const { names } = header;
      const row = rowAt(text, start, header.delimiter);
      rows.push({ name: '', children: row.cells.map((value, index) => ({ name: names[index] ?? '', value })) });
      end = row.end;
    } else header = headerOf(line);
  }
  return rows;
}
