import { formats } from './formats.ts';

// The type goes through a value, whose declaration spells the names out. Taken straight from the list, it would make
// the package's public types depend on every format, and on the types of their libraries.
const NAMES = formats.map(({ name }) => name);

export type FormatName = (typeof NAMES)[number];
