import browser from 'webextension-polyfill';
import type messages from '../../../public/_locales/en/messages.json';

export type MessageName = keyof typeof messages;

export function t(name: MessageName, ...values: (string | number)[]): string {
  return browser.i18n.getMessage(name, values.map(String));
}

/** In its largest unit, or in two where rounding would mislead: "3 hr 59 min", "45 sec". */
export function duration(ms: number, unitDisplay: 'short' | 'long' = 'short'): string {
  const part = (amount: number, unit: string): string =>
    new Intl.NumberFormat(t('language'), { style: 'unit', unit, unitDisplay }).format(amount);
  if (ms < 59_500) return part(Math.max(0, Math.round(ms / 1000)), 'second');
  const minutes = Math.round(ms / 60_000);
  if (minutes < 60) return part(minutes, 'minute');
  const hours = part(Math.floor(minutes / 60), 'hour');
  return minutes % 60 === 0 ? hours : `${hours} ${part(minutes % 60, 'minute')}`;
}
