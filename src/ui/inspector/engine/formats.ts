import { signal } from '@preact/signals';
import type { FormatFacts } from '../../../tokens/format.ts';
import type { FormatName } from '../../../tokens/report.ts';

/** They come from the worker, before any token does, so that no decoder is loaded here. */
export const formats = signal<readonly FormatFacts<FormatName>[]>([]);

export const factsOf = (name: FormatName): Partial<FormatFacts> =>
  formats.value.find((format) => format.name === name) ?? {};
