import type { Exact, ExactClaims } from '../../tokens/claims.ts';
import { stringifyExact } from '../../tokens/encoding/json.ts';
import { parseClaims } from '../../tokens/sign.ts';
import { readFlagFile } from '../flag-file.ts';
import { UsageError } from '../usage-error.ts';

/** JSON where it plainly is, else text: `1e10` and `1.10` stay as they were typed. */
function readValue(text: string): Exact {
  if (/^[[{"]/.test(text)) return parseClaims(`{"value":${text}}`).value ?? null;
  if (!/^(?:-?(?:0|[1-9]\d*)(?:\.\d+)?|true|false|null)$/.test(text)) return text;
  const value = parseClaims(`{"value":${text}}`).value ?? null;
  return stringifyExact(value) === text ? value : text;
}

function readPair(pair: string): [string, Exact] {
  const equals = pair.indexOf('=');
  if (equals < 1) throw new UsageError('--claim needs a name and a value, such as sub=user-1.');
  return [pair.slice(0, equals), readValue(pair.slice(equals + 1))];
}

/** The file's claims with the single ones over them. Null when neither was given. */
export async function readClaims(path: string | undefined, pairs: string[] = []): Promise<ExactClaims | null> {
  if (path === undefined && pairs.length === 0) return null;
  const inFile = path === undefined ? {} : await readFlagFile('--claims', path, parseClaims);
  return { ...inFile, ...Object.fromEntries(pairs.map(readPair)) };
}
