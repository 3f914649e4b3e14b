// Every reader gives a tree of fields, so that which of them are secret is decided once, for all syntaxes.
import type { Span } from '../find/found.ts';
import { isComplaint, isDescription, isKeyName, isLabel, isLabelled, isPrivateMember, isSecretName } from './names.ts';
import { looksRandom } from './random.ts';

/** A value and where it is written. */
export interface Value extends Span {
  /** With its syntax's escapes undone. */
  text: string;
  /** Puts the escapes back. */
  write?: (text: string) => string;
  /** It is a text of its own, which may hold another syntax. Other values are seen by every reader where they stand. */
  isNested?: boolean;
  /** Its syntax says that it is secret, whatever its name. */
  isSecret?: boolean;
}

export interface Field {
  /** Empty for an item of a list, or the text of an element. */
  name: string;
  value?: Value;
  /** Where the name is written, if it can be data too, as the keys of a map can. */
  key?: Value;
  children?: Field[];
}

export type Reader = (text: string) => Field[];

/** A value to blank as the secret that is named, or, with no name, to search. */
export interface Verdict {
  value: Value;
  secret: string | null;
}

const NO_SECRET = /^(?:|true|false|null|none|nil|undefined)$/i;
const WORDS = /^[a-z_:. -]*$/;
const MAX_LABEL = 80;
const COLUMNS = /^(?:columns|cols|fields|headers?)$/i;
const ROWS = /^(?:rows|values|data|records|results)$/i;

const textOf = ({ value, children }: Field): string =>
  (value ?? children?.find(({ name }) => name === '')?.value)?.text ?? '';

/** A field that is called a label may hold a prompt or a path, as `/prod/db/password` is. */
const labelsSecret = (text: string): boolean => text.length <= MAX_LABEL && !/=|\/\//.test(text) && isSecretName(text);

const namesSecret = (text: string): boolean => labelsSecret(text) && !/\/| .* .* /.test(text);

/** The secret that one of these fields says another holds. */
function labelAmong(fields: readonly Field[]): string | null {
  const names = new Set<string>();
  const hasRandom = fields.some((field) => field.name === 'value' && looksRandom(textOf(field)));
  // RFC 6902.
  const isPatch = fields.some(({ name }) => name === 'op');
  for (const field of fields) {
    const [name, text] = [field.name.toLowerCase(), textOf(field)];
    if (name === '') continue;
    if ((labelsSecret(text) || text === 'SecureString') && isLabel(name)) return text;
    if (isPatch && name === 'path' && labelsSecret(text)) return text;
    if (hasRandom && text.length <= MAX_LABEL && isLabel(name) && isKeyName(text)) return text;
    if (/^(?:is_?)?(?:secret|sensitive|masked)$/.test(name) && /^true$/i.test(text)) return 'secret';
    names.add(name);
  }
  // A cookie, as browsers and their drivers save it.
  return names.has('value') && (names.has('domain') || names.has('httponly')) ? 'secret' : null;
}

/** An item of a YAML list holds its value as a child. */
const flagIn = (item: Field): string =>
  item.children?.length === 1 && /^--[\w-]+$/.test(textOf(item)) ? textOf(item) : '';

/** In `['X-Api-Key', '…']` and `['--password', '…']` an item names the next. In `['pwd', 'mfa']` it does not. */
function labelBefore(parent: Field, index: number): string | null {
  const items = parent.children ?? [];
  const [before, item] = [items[index - 1], items[index]];
  const label = before?.name === '' && item?.name === '' ? (before.value?.text ?? flagIn(before)) : '';
  if (!item || !namesSecret(label)) return null;
  if (!item.value || label.startsWith('-')) return label;
  const isPair = parent.name === '' && items.length === 2;
  return isPair || (!WORDS.test(item.value.text) && !namesSecret(item.value.text)) ? label : null;
}

function ownSecret({ name, value }: Field): string | null {
  if (value?.isSecret) return 'secret';
  if (name === '' || (value && isComplaint(name, value.text))) return null;
  // A count, as in `max_tokens`.
  if (value && /tokens$/i.test(name) && /^\d{1,7}$/.test(value.text)) return null;
  return isSecretName(name) || (value && looksRandom(value.text) && isKeyName(name)) ? name : null;
}

interface Visit {
  field: Field;
  secret: string | null;
  /** Its children are all secret, even those with a describing name, as in a Kubernetes Secret. */
  isWhole?: boolean;
  /** For a table's rows and for each row, the secret that each column holds. */
  columns?: (string | null)[];
}

/** A query's result names its columns once, beside its rows: `{ columns: ['user', 'password'], rows: [[…]] }`. */
function columnsAmong(fields: readonly Field[]): Visit['columns'] {
  return fields
    .find(({ name }) => COLUMNS.test(name))
    ?.children?.map((column) => textOf(column.children?.find(({ name }) => name === 'name') ?? column))
    .map((name) => (namesSecret(name) ? name : null));
}

/** What an SD-JWT or a JWE in JSON hides, where it was cut or changed too much to be found as a token. */
const isSealed = (parent: Field, { name, value }: Field): boolean =>
  parent.name === 'disclosures'
    ? /^W[wy][\w-]{14}/.test(value?.text ?? '')
    : name === 'ciphertext' && /^[\w-]{16}/.test(value?.text ?? '');

function childrenOf({ field, secret, isWhole, columns }: Visit): Visit[] {
  const children = field.children ?? [];
  const label = labelAmong(children);
  const isJwk = children.some(({ name }) => name === 'kty');
  const ownColumns = columnsAmong(children);
  const isRow = field.name === '';
  return children.map((child, index) => {
    const { name } = child;
    const inherited = secret !== null && (isWhole || name === '' || !isDescription(name)) ? secret : null;
    const labelled = label !== null && (name === '' ? child.value : isLabelled(name)) ? label : null;
    const member = (isJwk && isPrivateMember(name)) || isSealed(field, child) ? 'secret' : null;
    return {
      field: child,
      // Each cookie of a list is one value, and no header.
      secret:
        labelled ??
        ownSecret(child) ??
        member ??
        (isRow && name === '' ? columns?.[index] : null) ??
        labelBefore(field, index) ??
        (name && inherited ? 'secret' : inherited),
      isWhole: labelled === 'Secret',
      columns: ROWS.test(name) ? ownColumns : !isRow && name === '' ? columns : undefined,
    };
  });
}

/** What to do with each value of a tree, in the order of the text. It does not recurse, so any depth is safe. */
export function judge(fields: Field[]): Verdict[] {
  const verdicts: Verdict[] = [];
  const pending: Visit[] = [{ field: { name: 'text', children: fields }, secret: null }];
  for (let visit = pending.pop(); visit; visit = pending.pop()) {
    const { field, secret } = visit;
    const { key, value, children } = field;
    if (key) verdicts.push({ value: key, secret: secret !== null && isKeyOfSecret(field) ? 'secret' : null });
    if (value && secret !== null && !NO_SECRET.test(value.text.trim())) {
      verdicts.push({ value, secret });
      continue;
    }
    if (value?.isNested) verdicts.push({ value, secret: null });
    if (children) for (const child of childrenOf(visit)) pending.push(child);
  }
  return verdicts.sort((a, b) => a.value.start - b.value.start);
}

/** As in `sessions: { "9f8e…": { … } }`. */
const isKeyOfSecret = ({ name }: Field): boolean => looksRandom(name) && !isSecretName(name);
