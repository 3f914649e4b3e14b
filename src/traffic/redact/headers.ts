import { fromBase64 } from '../bytes.ts';
import { isSecretName } from './names.ts';
import type { Secrets } from './secrets.ts';

const SCHEME = /^\s*(?:basic|bearer|confirmation|digest|dpop|negotiate|ntlm|token|apikey|oauth|aws4-[\w-]+) +/i;

/** Every cookie counts: its name does not tell whether it is a session. */
function blankCookie(cookie: string, secrets: Secrets): string {
  const [, before = '', value = '', after = ''] = /^(\s*(?:[^=]*=(?!=*$))?"?)(.*?)("?)$/s.exec(cookie) ?? [];
  return /^\s*[^=]{1,24}=$/.test(cookie) ? cookie : before + secrets.blank(value) + after;
}

/** A header's value with its secret blanked, or null for a header that is no secret by its name. */
export function blankHeader(name: string, value: string, secrets: Secrets): string | null {
  if (/^cookie$/i.test(name)) return value.replace(/[^;]+/g, (cookie) => blankCookie(cookie, secrets));
  if (/^set-cookie2?$/i.test(name)) {
    // Some tools join several on one line. The comma in a date is followed by no name.
    return value.replace(/(?<=^|,(?= ?[\w.-]{1,128}=))(?:[^;,]|,(?! ?[\w.-]{1,128}=)){1,8192}/gm, (cookie) =>
      blankCookie(cookie, secrets),
    );
  }
  if (!isSecretName(name)) return null;
  const [scheme = ''] = SCHEME.exec(value) ?? [];
  const secret = value.slice(scheme.length);
  if (/basic/i.test(scheme)) secrets.remember(fromBase64(secret)?.replace(/^[^:]*:/, '') ?? '');
  return scheme + secrets.blank(secret);
}
