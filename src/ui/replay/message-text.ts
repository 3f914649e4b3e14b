import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { parse, stringify } from 'lossless-json';
import { visible } from '../../diagnosis/visible.ts';
import type { Body, Header, HttpRequest, HttpResponse } from '../../traffic/exchange.ts';
import { headersAsText } from './draft.ts';

const MAX_SHOWN_CHARACTERS = 100_000;

function indented(text: string): string {
  try {
    return /^\s*[[{]/.test(text) ? (stringify(parse(text), null, 2) ?? text) : text;
  } catch {
    return text;
  }
}

function bodyAsShown(body: Body): string {
  if (typeof body !== 'string') {
    return `[${body.length.toLocaleString('en')} bytes of binary data, SHA-256 ${bytesToHex(sha256(body)).slice(0, 16)}…]`;
  }
  if (body.length <= MAX_SHOWN_CHARACTERS) return indented(body);
  return `${body.slice(0, MAX_SHOWN_CHARACTERS)}\n[The rest is not shown.]`;
}

function messageText(firstLine: string, headers: readonly Header[], body: Body | null): string {
  const text = `${firstLine}\n${headersAsText(headers)}${body === null ? '' : `\n\n${bodyAsShown(body)}`}`;
  return `${text
    .trimEnd()
    .replaceAll('\r\n', '\n')
    .replace(/[^\n\t]+/g, visible)}\n`;
}

export function requestText({ method, url, headers, body }: HttpRequest): string {
  return messageText(`${method} ${url}`, headers, body);
}

/** Headers are in lower case and sorted, so that two responses differ only where it matters. */
export function responseText({ status, headers, body }: HttpResponse): string {
  const sorted = headers
    .map(([name, value]): Header => [name.toLowerCase(), value])
    .sort(([a], [b]) => a.localeCompare(b));
  return messageText(`Status ${status}`, sorted, body);
}
