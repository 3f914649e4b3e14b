import type { Meanings } from '../format.ts';

export interface Field {
  name: string;
  pattern: RegExp;
  wanted: string;
  optional?: boolean;
}

const uuid = (name: string): Field => ({
  name,
  pattern: /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i,
  wanted: 'a UUID',
});
const CLIENT: Field = { name: 'i', pattern: /^[0-9a-f]{1,16}$/i, wanted: 'up to 16 hex digits', optional: true };
const ACCESS = [uuid('u'), CLIENT, { name: 'c', pattern: /^\d{1,20}$/, wanted: 'a decimal number of 64 bits' }];
const USER = [uuid('u'), { name: 'r', pattern: /^[0-9a-f]{1,8}$/i, wanted: 'up to 8 hex digits' }, CLIENT];

const HEADER_FIELDS: readonly Field[] = [
  { name: 'v', pattern: /^1$/, wanted: '1, the only version' },
  { name: 'k', pattern: /^0*[1-9]\d{0,8}$/, wanted: 'the number of a key, counted from 1' },
  { name: 'd', pattern: /^(?:-1|\d{1,19})$/, wanted: 'seconds since 1970, or -1 for never' },
  { name: 't', pattern: /^(?:l?[au]|b|p)$/, wanted: 'one of a, u, b, p, la and lu' },
  { name: 'l', pattern: /^s?$/, wanted: 's for a session, or empty' },
];

export interface ZauthType {
  code: string;
  name: string;
  fields: readonly Field[];
}

export const TYPES: readonly ZauthType[] = [
  { code: 'a', name: 'access', fields: ACCESS },
  { code: 'u', name: 'user', fields: USER },
  { code: 'b', name: 'bot', fields: [uuid('p'), uuid('b'), uuid('c')] },
  { code: 'p', name: 'provider', fields: [uuid('p')] },
  { code: 'la', name: 'legal-hold-access', fields: ACCESS },
  { code: 'lu', name: 'legal-hold-user', fields: USER },
];

export const typeWithCode = (code: unknown): ZauthType | undefined => TYPES.find((type) => type.code === code);

/** Every field that a token of this type code may have, in the order of writing. */
export const fieldsOf = (code: unknown): Field[] => [...HEADER_FIELDS, ...(typeWithCode(code)?.fields ?? [])];

export const MEANINGS: Meanings = {
  v: { text: 'zauth version' },
  k: { text: "which of the server's keys signed, counted from 1" },
  d: { text: 'expires at (-1 is never)', time: 'seconds' },
  t: { text: 'type' },
  l: { text: 'tag: s marks a session' },
  u: { text: 'user' },
  i: { text: 'client device' },
  c: { text: "connection, or a bot's conversation" },
  r: { text: 'random number' },
  p: { text: 'provider' },
  b: { text: 'bot' },
};
