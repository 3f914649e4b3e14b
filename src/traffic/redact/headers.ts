// Which part of a header's value is the secret. A field of any syntax may hold a header, and is read the same way.
import { isKeyName, isSecretName } from './names.ts';
import { looksRandom } from './random.ts';

type Blank = (secret: string) => string;

const SCHEME = /^\s*(?:basic|bearer|confirmation|digest|dpop|negotiate|ntlm|token|apikey|oauth|aws4-[\w-]+) +/i;
const COOKIE_NAME = /^\s*[\w!#$%&*+.^`|~:@[\]-]{1,128}=(?!=*$)/;

/** Every cookie counts: its name does not tell whether it is a session. */
function blankCookie(cookie: string, blank: Blank): string {
  if (/^\s*[^=]{1,20}=$/.test(cookie)) return cookie;
  const before = COOKIE_NAME.exec(cookie)?.[0] ?? /^\s*/.exec(cookie)?.[0] ?? '';
  const value = cookie.slice(before.length);
  return before + (/^".*"$/s.test(value) ? `"${blank(value.slice(1, -1))}"` : blank(value));
}

/** Some tools join several on one line. The comma in a date is followed by no name. */
function blankSetCookie(value: string, blank: Blank): string {
  return value
    .split(/(\n|,(?= ?[\w.-]{1,128}=))/)
    .map((part, index) => (index % 2 ? part : part.replace(/^[^;]+/, (cookie) => blankCookie(cookie, blank))))
    .join('');
}

/** A page cannot set a WebSocket's headers, so it sends `access_token, SECRET` or `api-key.SECRET` as subprotocols. */
function blankSubprotocols(value: string, blank: Blank): string {
  let previous = '';
  return value.replace(/[^\s,]+/g, (protocol) => {
    const isNamed = isSecretName(previous);
    previous = protocol;
    if (isNamed) return blank(protocol);
    const label = protocol.slice(0, protocol.lastIndexOf('.') + 1);
    return label.split('.').some(isSecretName) ? label + blank(protocol.slice(label.length)) : protocol;
  });
}

/** The value with its secret blanked. `isSecret` says that it holds one, whatever its name. */
export function blankHeader(name: string, value: string, blank: Blank, isSecret = false): string {
  if (/^(?:--|http_)?cookie$/i.test(name)) return value.replace(/[^;]+/g, (cookie) => blankCookie(cookie, blank));
  if (/^set-cookie2?$/i.test(name)) return blankSetCookie(value, blank);
  if (/^sec-websocket-protocol$/i.test(name)) return blankSubprotocols(value, blank);
  if (!isSecret && !isSecretName(name) && !(isKeyName(name) && looksRandom(value))) return value;
  const [scheme = ''] = SCHEME.exec(value) ?? [];
  return scheme + blank(value.slice(scheme.length));
}
