// XML and HTML. Only an element that is closed has children, so `<token>` in a sentence names nothing.
import { decodeHTMLStrict } from 'entities/decode';
import { escapeUTF8 } from 'entities/escape';
import { Tokenizer, type TokenizerCallbacks } from 'htmlparser2';
import type { Field, Value } from '../fields.ts';
import { isSecretName } from '../names.ts';

const HAS_MARKUP = /<\/[A-Za-z]|<[A-Za-z][\w:.-]{0,64}(?:>|\s{1,64}[\w:.-]{1,64}\s?=)/;
const IS_HTML = /<(?:!doctype html|html|body)\b/i;

/** The text of an element that names the next: a property list's `key`, a term, or the cell beside a value. */
function labelFor(tag: string, before: Field | undefined): string | undefined {
  const pair = `${before?.name.toLowerCase()} ${tag}`;
  if (/^key (?:string|data|array|dict)$/.test(pair)) return before?.children?.[0]?.value?.text;
  if (!/^(?:dt dd|t[hd] td)$/.test(pair)) return undefined;
  let inner = before;
  while (inner?.children) inner = inner.children.at(-1);
  return inner?.value && isSecretName(inner.value.text) ? inner.value.text : undefined;
}

const ignore = (): void => {};

/** Gathers the tokenizer's events in one list, and folds an element's part of it at its closing tag. */
class Elements implements TokenizerCallbacks {
  readonly fields: Field[] = [];
  readonly #text: string;
  readonly #open: { tag: string; index: number }[] = [];
  readonly #counts = new Map<string, number>();
  #attributes: Field[] = [];
  #attribute: Field = { name: '' };

  constructor(text: string) {
    this.#text = text;
  }

  #value(from: number, to: number, isEscaped: boolean): Value {
    const written = this.#text.slice(from, to);
    const text = written.trim();
    const start = to - written.trimStart().length;
    const value = { start, end: start + text.length, text, isNested: true };
    return isEscaped && text.includes('&') ? { ...value, text: decodeHTMLStrict(text), write: escapeUTF8 } : value;
  }

  #addText(value: Value): void {
    if (value.text !== '') this.fields.push({ name: '', value });
  }

  onopentagname(start: number, end: number): void {
    const name = this.#text.slice(start, end);
    const tag = name.toLowerCase();
    const label = labelFor(tag, this.fields.at(-1));
    this.#attributes = [];
    this.#open.push({ tag, index: this.fields.length });
    this.#counts.set(tag, (this.#counts.get(tag) ?? 0) + 1);
    this.fields.push({ name: label ?? name.replace(/^.*:/, ''), children: this.#attributes });
  }

  onattribname(start: number, end: number): void {
    this.#attribute = { name: this.#text.slice(start, end) };
    this.#attributes.push(this.#attribute);
  }

  onattribdata(start: number, end: number): void {
    this.#attribute.value = this.#value(start, end, true);
  }

  #pop(): { tag: string; index: number } | undefined {
    const element = this.#open.pop();
    if (element) this.#counts.set(element.tag, (this.#counts.get(element.tag) ?? 1) - 1);
    return element;
  }

  #fold(index: number): void {
    for (const child of this.fields.splice(index + 1)) this.fields[index]?.children?.push(child);
  }

  onselfclosingtag(): void {
    this.#pop();
  }

  onclosetag(start: number, end: number): void {
    const tag = this.#text.slice(start, end).toLowerCase();
    if (!this.#counts.get(tag)) return;
    let element = this.#pop();
    while (element && element.tag !== tag) element = this.#pop();
    if (element) this.#fold(element.index);
  }

  ontext(start: number, end: number): void {
    // The text around all elements is a log or a message, which the other readers see as it is.
    if (this.#open.length === 0) return;
    const value = this.#value(start, end, true);
    const isFirst = this.#open.at(-1)?.index === this.fields.length - 1;
    this.#addText(value);
    const isCutShort = isFirst && end === this.#text.length && /^\w\S*$/.test(value.text) && value.start === start;
    if (isCutShort) this.#fold(this.#open.at(-1)?.index ?? 0);
  }

  oncdata(start: number, end: number, offset: number): void {
    this.#addText(this.#value(start, end - offset, false));
  }

  oncomment(start: number, end: number, offset: number): void {
    this.#addText(this.#value(start, end - offset, false));
  }

  onattribentity = ignore;
  onattribend = ignore;
  ondeclaration = ignore;
  onend = ignore;
  onopentagend = ignore;
  onprocessinginstruction = ignore;
  ontextentity = ignore;
}

export function readMarkup(text: string): Field[] {
  if (!HAS_MARKUP.test(text)) return [];
  const elements = new Elements(text);
  const tokenizer = new Tokenizer({ xmlMode: !IS_HTML.test(text), decodeEntities: false }, elements);
  tokenizer.write(text);
  tokenizer.end();
  return elements.fields;
}
