// Forms and queries, in both of their encodings.
import { isBinary } from '../../bytes.ts';
import type { Field, Value } from '../fields.ts';
import { isSecretName, isSecretParameter } from '../names.ts';

const PARAMETER = /(?<=^|[?&#;\s'"]|\\u0026)([\w.%$[\]-]{1,128})=(?!["'])/g;
/** A quote ends a value only where it closes something, as browsers leave an apostrophe in a URL as it is. */
const VALUE_END = /[&\s<>"]|\\(?:u0026|[nr"])|#(?=[\w/])|;(?= ?[\w ]{1,32}=)|'(?=[\s,;)\]}>]|$)/g;
const LAST_STEP = /^(.+?)(?:\[([^[\]]*)\]|\.([^.[\]]+))$/;
/** A part may be indented, or quoted in a message. */
const DISPOSITION = /^([ \t>]{0,32})content-disposition:.{0,256}?[; ]name\*?=(?:"([^"\r\n]*)"|([^\s;]+))/gim;
/** A log that keeps to one line spells the line breaks out. */
const ESCAPED_PART = /form-data; name="([^"\\\n]{1,128})"(?:(?:\\r)?\\n){2}(.*?)(?=(?:\\r)?\\n--|$)/gm;
const FILE_NAME = /filename="([^".]{1,128})/i;
const MAX_PART_HEAD = 2048;

/** As a server reads it: a percent sign that starts no escape stays. */
const percentDecoded = (written: string): string =>
  /[%+]/.test(written) ? (new URLSearchParams(`=${written}`).get('') ?? '') : written;

const percentEncoded = (text: string): string => encodeURIComponent(text.toWellFormed());

/** Fields such as `user[password]` and `fields.0.value` stand under a parent, like their JSON. */
class Form {
  readonly fields: Field[] = [];
  readonly #parents = new Map<string, Field[]>();

  add(path: string, value: Value): void {
    const [, parent, bracketed, dotted] = LAST_STEP.exec(path.slice(-128)) ?? [];
    if (parent === undefined || isSecretName(path)) {
      this.fields.push({ name: path, value });
      return;
    }
    const children = this.#parents.get(parent) ?? [];
    if (children.length === 0) this.fields.push({ name: parent, children });
    this.#parents.set(parent, children);
    children.push({ name: bracketed ?? dotted ?? '', value });
  }
}

export function readParameters(text: string): Field[] {
  if (!text.includes('=')) return [];
  const form = new Form();
  const parameters = new RegExp(PARAMETER);
  for (let match = parameters.exec(text); match; match = parameters.exec(text)) {
    const start = parameters.lastIndex;
    VALUE_END.lastIndex = start;
    const end = VALUE_END.exec(text)?.index ?? text.length;
    const [name, written] = [percentDecoded(match[1] ?? ''), text.slice(start, end)];
    const value = { start, end, text: written, isNested: true, isSecret: isSecretParameter(name) };
    const isEncoded = /%[\da-f]{2}/i.test(written);
    form.add(name, isEncoded ? { ...value, text: percentDecoded(written), write: percentEncoded } : value);
    parameters.lastIndex = end;
  }
  // Elsewhere in a text, a `name=` has nothing to do with a `value=`.
  return /\s/.test(text.trim()) ? form.fields.map((field) => ({ name: '', children: [field] })) : form.fields;
}

/** RFC 7578. The boundary is taken from the text, as a log has no Content-Type to name it. */
export function readMultipart(text: string): Field[] {
  const form = new Form();
  const dispositions = new RegExp(DISPOSITION);
  for (let match = dispositions.exec(text); match; match = dispositions.exec(text)) {
    const before = text.slice(Math.max(0, match.index - 512), match.index).split(/\r?\n/);
    const margin = match[1] ?? '';
    const boundary = before.findLast((line) => line.startsWith(`${margin}--`))?.trimEnd() ?? `${margin}--`;
    const gap = (margin ? /\n[ \t>]{0,32}\r?\n/ : /\r?\n\r?\n/).exec(
      text.slice(match.index, match.index + MAX_PART_HEAD),
    );
    if (!gap) continue;
    const body = match.index + gap.index + gap[0].length;
    const start = text.startsWith(margin, body) ? body + margin.length : body;
    const next = text.indexOf(`\n${boundary}`, body - 1);
    const end = next < 0 ? text.length : Math.max(start, text[next - 1] === '\r' ? next - 1 : next);
    const name = match[2] ?? match[3] ?? '';
    const content = text.slice(start, end);
    const file = FILE_NAME.exec(text.slice(match.index, start))?.[1] ?? '';
    const isSecret = isSecretParameter(name) || isSecretName(file) || isBinary(content);
    form.add(name, { start, end, text: content, isNested: true, isSecret });
    dispositions.lastIndex = end;
  }
  for (const { 0: part, 1: name = '', 2: content = '', index } of text.matchAll(ESCAPED_PART)) {
    const end = index + part.length;
    form.add(name, { start: end - content.length, end, text: content, isSecret: isSecretParameter(name) });
  }
  return form.fields;
}
