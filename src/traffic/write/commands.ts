// Writes a request as a command to paste: cURL for bash or cmd, PowerShell, or a call of fetch.
import { toByteString } from '../bytes.ts';
import type { Body, HttpRequest } from '../exchange.ts';
import { headerValue } from '../headers.ts';
import { bytesOf, forTools, joinRepeats, UnwritableError } from './wire.ts';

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

const KNOWN_METHOD = /^(?:GET|HEAD|POST|PUT|DELETE|TRACE|OPTIONS|MERGE|PATCH)$/;
/** Windows PowerShell takes these only through parameters of their own. */
const OWN_PARAMETER = /^(?:cookie|user-agent|content-type)$/i;

/** Nothing expands between single quotes, but PowerShell also ends such a string at a typographic quote. */
const quoteForPowerShell = (text: string): string => `'${text.replace(/['\u2018-\u201b]/g, '$&$&')}'`;

function bodyForPowerShell(body: Body): string {
  // A pasted line break can change on the way, so only one printable line stays text.
  if (typeof body !== 'string' || /[\p{C}\p{Zl}\p{Zp}]/u.test(body)) {
    return `([Convert]::FromBase64String('${btoa(toByteString(bytesOf(body)))}'))`;
  }
  return /^[ -~]*$/.test(body)
    ? quoteForPowerShell(body)
    : `([Text.Encoding]::UTF8.GetBytes(${quoteForPowerShell(body)}))`;
}

function sessionLines(cookies: string, hostname: string): string[] {
  const additions = cookies.split(';').flatMap((cookie) => {
    const [, name, value = ''] = /^\s*([^=]+)=(.*)$/.exec(cookie) ?? [];
    const fields = name ? [name, value, '/', hostname].map(quoteForPowerShell).join(', ') : null;
    return fields ? [`$session.Cookies.Add((New-Object System.Net.Cookie(${fields})))`] : [];
  });
  return ['$session = New-Object Microsoft.PowerShell.Commands.WebRequestSession', ...additions];
}

export function writePowerShell(request: HttpRequest): string {
  const { method, url, body, headers: lines } = forTools(request);
  const headers = joinRepeats(lines);
  const [cookies, userAgent, contentType] = ['cookie', 'user-agent', 'content-type'].map((name) =>
    headerValue(headers, name),
  );
  const table = headers
    .filter(([name]) => !OWN_PARAMETER.test(name))
    .map(([name, value]) => `    ${quoteForPowerShell(name)} = ${quoteForPowerShell(value)}\n`);
  const call = [
    `Invoke-WebRequest -UseBasicParsing -Uri ${quoteForPowerShell(url)}`,
    method !== 'GET' && `-${KNOWN_METHOD.test(method) ? 'Method' : 'CustomMethod'} ${quoteForPowerShell(method)}`,
    cookies && '-WebSession $session',
    userAgent && `-UserAgent ${quoteForPowerShell(userAgent)}`,
    table.length > 0 && `-Headers @{\n${table.join('')}  }`,
    contentType && `-ContentType ${quoteForPowerShell(contentType)}`,
    body !== null && `-Body ${bodyForPowerShell(body)}`,
  ];
  const session = cookies ? sessionLines(cookies, new URL(url).hostname) : [];
  return [...session, call.filter(Boolean).join(' `\n  ')].join('\n');
}

/** A JSON string, with anything invisible written as an escape. */
function quoteForScript(text: string): string {
  const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(text).replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (char) => char.split('').map(escapeUnit).join(''));
}

/** fetch refuses characters past U+00FF in a header, and sends each of the others as one byte. */
const asHeaderBytes = (value: string): string => toByteString(new TextEncoder().encode(value));

function bodyForScript(body: Body): string {
  if (typeof body === 'string') return quoteForScript(body);
  return `Uint8Array.from(atob("${btoa(toByteString(body))}"), (byte) => byte.charCodeAt(0))`;
}

/** A call for Node or a browser's console. A browser leaves out the headers that it reserves, such as Cookie. */
export function writeFetch(request: HttpRequest): string {
  const { method, url, headers, body } = forTools(request);
  const lines = joinRepeats(headers).map(
    ([name, value]) => `    ${quoteForScript(name)}: ${quoteForScript(asHeaderBytes(value))}`,
  );
  const options = [
    `"method": ${quoteForScript(method)}`,
    lines.length > 0 && `"headers": {\n${lines.join(',\n')}\n  }`,
    body !== null && `"body": ${bodyForScript(body)}`,
  ];
  return `fetch(${quoteForScript(url)}, {\n  ${options.filter(Boolean).join(',\n  ')}\n});`;
}
