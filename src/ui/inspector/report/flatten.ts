import type { Claims, Json } from '../../../tokens/report.ts';

export type FlatClaim = [path: string, value: Json];

/** Nested objects become paths, such as `cnf.aek`. A name with a dot of its own is quoted, so that no two collide. */
export function flatten(claims: Claims, parent = ''): FlatClaim[] {
  return Object.entries(claims).flatMap(([name, value]): FlatClaim[] => {
    const path = parent + (/^[^."]+$/.test(name) ? name : JSON.stringify(name));
    const isNested = typeof value === 'object' && value !== null && !Array.isArray(value);
    return isNested && Object.keys(value).length > 0 ? flatten(value, `${path}.`) : [[path, value]];
  });
}

export const textOf = (value: Json): string => (typeof value === 'string' ? value : JSON.stringify(value));
