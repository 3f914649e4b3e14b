import type { Claims, Json } from './report.ts';

/** JSON in which an integer past 2^53 is a `bigint`. Write it with `formatClaims`: `JSON.stringify` throws on one. */
export type Exact = string | number | bigint | boolean | null | Exact[] | { [key: string]: Exact };
export type ExactClaims = { [name: string]: Exact };

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

export const isClaims = (value: Exact | undefined): value is ExactClaims => isRecord(value);

/** Built from entries, so that a claim named `__proto__` stays a claim. */
export function mapValues<From, To>(
  record: Record<string, From>,
  change: (value: From, name: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([name, value]) => [name, change(value, name)]));
}

function hasBigInt(value: Exact): boolean {
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint';
  if (Array.isArray(value)) return value.some(hasBigInt);
  for (const name in value) if (hasBigInt(value[name] ?? null)) return true;
  return false;
}

function toJson(value: Exact): Json {
  if (typeof value === 'bigint') return value.toString();
  if (typeof value !== 'object' || value === null) return value;
  return Array.isArray(value) ? value.map(toJson) : mapValues(value, toJson);
}

export function toReportClaims(claims: ExactClaims): Claims {
  return hasBigInt(claims) ? mapValues(claims, toJson) : (claims as Claims);
}

/** Go, in which the EAT and ETHAuth servers are written, cannot tell these from a missing field. */
export function isEmpty(value: Exact | undefined): boolean {
  return typeof value === 'object' && value !== null ? Object.keys(value).length === 0 : !value;
}
