import { toByteString } from '../bytes.ts';
import type { Body, HttpRequest } from '../exchange.ts';
import { headerValue } from '../headers.ts';
import { bytesOf, forTools, joinRepeats } from './wire.ts';

const KNOWN_METHOD = /^(?:GET|HEAD|POST|PUT|DELETE|TRACE|OPTIONS|MERGE|PATCH)$/;
/** Windows PowerShell takes these only through parameters of their own. */
const OWN_PARAMETER = /^(?:cookie|user-agent|content-type)$/i;

/** Nothing expands between single quotes, but PowerShell also ends such a string at a typographic quote. */
const quote = (text: string): string => `'${text.replace(/['\u2018-\u201b]/g, '$&$&')}'`;

function bodyExpression(body: Body): string {
  // A pasted line break can change on the way, so only one printable line stays text.
  if (typeof body !== 'string' || /[\p{C}\p{Zl}\p{Zp}]/u.test(body)) {
    return `([Convert]::FromBase64String('${btoa(toByteString(bytesOf(body)))}'))`;
  }
  return /^[ -~]*$/.test(body) ? quote(body) : `([Text.Encoding]::UTF8.GetBytes(${quote(body)}))`;
}

function sessionLines(cookies: string, hostname: string): string[] {
  const additions = cookies.split(';').flatMap((cookie) => {
    const [, name, value = ''] = /^\s*([^=]+)=(.*)$/.exec(cookie) ?? [];
    const fields = name ? [name, value, '/', hostname].map(quote).join(', ') : null;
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
    .map(([name, value]) => `    ${quote(name)} = ${quote(value)}\n`);
  const call = [
    `Invoke-WebRequest -UseBasicParsing -Uri ${quote(url)}`,
    method !== 'GET' && `-${KNOWN_METHOD.test(method) ? 'Method' : 'CustomMethod'} ${quote(method)}`,
    cookies && '-WebSession $session',
    userAgent && `-UserAgent ${quote(userAgent)}`,
    table.length > 0 && `-Headers @{\n${table.join('')}  }`,
    contentType && `-ContentType ${quote(contentType)}`,
    body !== null && `-Body ${bodyExpression(body)}`,
  ];
  const session = cookies ? sessionLines(cookies, new URL(url).hostname) : [];
  return [...session, call.filter(Boolean).join(' `\n  ')].join('\n');
}
