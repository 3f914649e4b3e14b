export type Fields = Record<string, unknown>;

/** Undefined for text that is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

// A capture is untrusted, and one odd field must not cost the rest: each of these gives a value of its type, always.
export const fieldsOf = (value: unknown): Fields => (typeof value === 'object' && value ? (value as Fields) : {});
export const listOf = (value: unknown): Fields[] => (Array.isArray(value) ? value.map(fieldsOf) : []);
export const textOf = (value: unknown): string =>
  typeof value === 'string' ? value : typeof value === 'number' ? String(value) : '';

/** The index just past the object that opens at `start`, or -1 if it does not close before `limit`. */
export function endOfObject(text: string, start: number, limit = text.length): number {
  let depth = 0;
  let quoted = false;
  for (let index = start; index < limit; index++) {
    const char = text[index];
    if (quoted) {
      if (char === '\\') index++;
      else if (char === '"') quoted = false;
      else if (char === '\n') return -1;
    } else if (char === '"') quoted = true;
    else if (char === '{') depth++;
    else if (char === '}' && --depth === 0) return index + 1;
  }
  return -1;
}
