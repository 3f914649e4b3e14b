import type { JudgedSighting } from '../../../diagnosis/diagnosis.ts';
import { visible } from '../../../diagnosis/visible.ts';
import type { Report } from '../../../tokens/report.ts';
import { placeName } from '../../../traffic/find/found.ts';
import { parseUrl } from '../../../traffic/hosts.ts';
import { factsOf } from '../engine/formats.ts';

/** Untrusted text as it may be shown: hidden characters written out, and no longer than can be laid out at once. */
export function shown(text: string, most = 2000): string {
  return text.length > most ? `${visible(text.slice(0, most))}…` : visible(text);
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

export function labelOf({ format, type }: Pick<Report, 'format' | 'type'>): string {
  const { label = format } = factsOf(format);
  return type ? `${label} ${shown(type, 40)}` : label;
}

/** Tokens of a kind start alike, so their ends tell them apart. */
export function abridged(raw: string): string {
  return visible(raw.length > 20 ? `${raw.slice(0, 8)}…${raw.slice(-8)}` : raw);
}

export function placeOf(sighting: JudgedSighting): string {
  return `${sighting.side === 'request' ? 'Sent' : 'Received'} in ${shown(placeName(sighting), 100)}`;
}

export function splitUrl(text: string): { host: string; path: string } {
  const url = parseUrl(text);
  return { host: url?.host ?? '', path: shown(url ? url.pathname + url.search : text, 200) };
}

const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' });
const LOCAL = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'long' });

export const clockTime = (time: number | null): string => (time === null ? '' : CLOCK.format(time));
/** Empty for a number that is no date. */
export const localTime = (time: number | null): string =>
  time !== null && Math.abs(time) <= 8.64e15 ? LOCAL.format(time) : '';
