import { visible } from '../../diagnosis/visible.ts';
import { type Meanings, meaningOf } from '../../tokens/format.ts';
import type { Claims, Json } from '../../tokens/report.ts';
import { timeOf } from '../../tokens/time.ts';
import { toIso } from '../../tokens/verdict.ts';
import { colors } from '../terminal.ts';
import { shorten, utc, WIDTH } from './layout.ts';

const MAX_CLAIMS = 60;
const MAX_VALUE = 300;
/** Longer names and values do not widen their columns. */
const NAME_COLUMN = 32;
const VALUE_COLUMN = 44;

/** Nested claims get a row each, under a dotted name. */
function flatten(claims: Claims, path = ''): [name: string, value: Json][] {
  return Object.entries(claims).flatMap(([key, value]): [string, Json][] => {
    const isNested =
      typeof value === 'object' && value !== null && !Array.isArray(value) && Object.keys(value).length > 0;
    return isNested && path.length < NAME_COLUMN ? flatten(value, `${path}${key}.`) : [[path + key, value]];
  });
}

function explain(meanings: Meanings, name: string, value: Json): string {
  const meaning = meaningOf(meanings, name);
  const iso = meaning?.time && toIso(timeOf(value, meaning.time));
  return meaning ? meaning.text + (iso ? `: ${utc(iso)}` : '') : '';
}

const widest = (texts: string[], limit: number): number =>
  texts.reduce((most, { length }) => (length <= limit ? Math.max(most, length) : most), 0);

/** A table of names, values and meanings. */
export function claimLines(claims: Claims, meanings: Meanings, indent: string, all: boolean): string[] {
  const flat = flatten(claims);
  const fit = (text: string): string => (all ? visible(text) : visible(shorten(text, MAX_VALUE)));
  let parent = '';
  const rows = (all ? flat : flat.slice(0, MAX_CLAIMS)).map(([name, value]) => {
    // The meaning of a nested claim stands on its first row.
    const [root = ''] = name.split('.', 1);
    const meaning = explain(meanings, name, value) || (root === parent ? '' : explain(meanings, root, null));
    parent = root;
    return {
      name: fit(name),
      value: fit(typeof value === 'string' && value !== '' ? value : JSON.stringify(value)),
      meaning,
    };
  });
  const nameWidth = widest(
    rows.map(({ name }) => name),
    NAME_COLUMN,
  );
  const valueWidth = widest(
    rows.map(({ value }) => value),
    VALUE_COLUMN,
  );
  const lines = rows.flatMap(({ name, value, meaning }) => {
    const start = `${indent}${colors.cyan(name.padEnd(nameWidth))}  `;
    if (!meaning) return start + value;
    const room = WIDTH - indent.length - nameWidth - meaning.length - 4;
    if (value.length <= room) return `${start}${value.padEnd(Math.min(valueWidth, room))}  ${colors.dim(meaning)}`;
    return [start + value, `${indent}${' '.repeat(nameWidth)}  ${colors.dim(meaning)}`];
  });
  return rows.length < flat.length
    ? [...lines, indent + colors.dim(`… and ${flat.length - rows.length} more; add --all`)]
    : lines;
}
