import { toByteString } from '../bytes.ts';
import type { Body, HttpRequest } from '../exchange.ts';
import { headerValue } from '../headers.ts';
import { bytesOf, forTools, UnwritableError } from './wire.ts';

/** Linux takes 128 KiB in one argument. */
const MAX_BASH_ARGUMENT = 100_000;
const MAX_CMD_LINE = 8191;

type Quote = (text: string) => string;

/** The command in lines, all but the body. */
function curlLines(captured: HttpRequest, quote: Quote): string[] {
  const { method, url, headers, body } = forTools(captured);
  const lines = [`curl ${quote(url)}`];
  if (/[[\]{}]/.test(url)) lines.push('--globoff');
  if (/\/\.\.?(?:[/?]|$)/.test(url)) lines.push('--path-as-is');
  // With -X HEAD, curl would wait for a body that never comes.
  if (method === 'HEAD' && body === null) lines.push('--head');
  else if (method !== (body === null ? 'GET' : 'POST')) lines.push(`-X ${quote(method)}`);
  for (const [name, value] of headers) lines.push(`-H ${quote(value.trim() ? `${name}: ${value}` : `${name};`)}`);
  if (body !== null && headerValue(headers, 'content-type') === undefined) lines.push(`-H ${quote('Content-Type:')}`);
  if (headerValue(captured.headers, 'accept-encoding')?.match(/gzip|deflate|br|zstd/)) lines.push('--compressed');
  return lines;
}

const NAMED_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', '\\': '\\\\', "'": "\\'" };

/** Anything invisible is written as an escape, so that what is pasted is what was seen. */
function quoteForBash(value: Body): string {
  if (typeof value === 'string' && !/[\p{C}\p{Zl}\p{Zp}']/u.test(value)) return `'${value}'`;
  const escapeByte = (byte: string): string =>
    NAMED_ESCAPES[byte] ?? `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return `$'${toByteString(bytesOf(value)).replace(/[^ -~]|[\\'!]/g, escapeByte)}'`;
}

export function writeCurlForBash(request: HttpRequest): string {
  const lines = curlLines(request, quoteForBash);
  const bytes = bytesOf(request.body ?? '');
  // No argument can hold a zero byte, so such a body comes through a pipe.
  if (bytes.includes(0) || bytes.length > MAX_BASH_ARGUMENT) {
    const command = [...lines, '--data-binary @-'].join(' \\\n  ');
    return `printf %s '${btoa(toByteString(bytes))}' | base64 -d | ${command}`;
  }
  if (request.body !== null) lines.push(`--data-raw ${quoteForBash(request.body)}`);
  return lines.join(' \\\n  ');
}

/** Escaped twice: for the C runtime, which splits the arguments, and then for cmd, which must never see a quote open. */
function quoteForCmd(text: string): string {
  const argument = text.replace(/(\\+)("|$)?|"/g, (all, slashes = '', end?: string) =>
    slashes && end === undefined ? all : `${slashes}${slashes}${all.endsWith('"') ? '\\"' : ''}`,
  );
  // A caret after each percent sign spoils the name of any variable that cmd would expand there.
  return `"${argument}"`.replace(/["^&|<>()%!]|(?<=%)./g, '^$&').replaceAll('\n', '^\n\n');
}

export function writeCurlForCmd(request: HttpRequest): string {
  const { body } = request;
  if (body !== null && (typeof body !== 'string' || /[^\P{Cc}\n\t]/u.test(body))) {
    throw new UnwritableError('cmd cannot pass a body with binary data or carriage returns. Use the PowerShell form.');
  }
  const lines = curlLines(request, quoteForCmd);
  if (body !== null) lines.push(`--data-raw ${quoteForCmd(body)}`);
  const command = lines.join(' ^\n  ');
  if (command.length > MAX_CMD_LINE) {
    throw new UnwritableError('cmd takes 8,191 characters, and this request is longer. Use the PowerShell form.');
  }
  return command;
}
