// What is left to say of a 401 or 403 when no check has failed.
import type { HttpRequest, HttpResponse } from '../traffic/exchange.ts';
import { headerValue, headerValues } from '../traffic/headers.ts';
import { parseUrl } from '../traffic/hosts.ts';
import { fieldsOf, parseJson } from '../traffic/read/json.ts';
import type { JudgedSighting } from './diagnosis.ts';

const MAX_REASON = 200;
const MAX_ERROR_BODY = 1 << 14;
const PLACEHOLDER = /^(?:\w+ +)?(undefined|null|None|\[object \w+\]|\{\{\w+\}\}|\$\{?\w+\}?|<[\w -]+>)$/;
const SAYS_NOTHING = /^(?:40[13]\W*)?(?:unauthori[sz]ed|forbidden|error|)\W*$/i;

export function explainUnexplained(
  request: HttpRequest,
  response: HttpResponse,
  sent: readonly JudgedSighting[],
): string | null {
  if (request.method === 'OPTIONS' && headerValue(request.headers, 'access-control-request-method')) {
    return 'The server refuses the CORS preflight, which a browser always sends without Authorization or cookies.';
  }
  const authorization = headerValue(request.headers, 'authorization')?.trim();
  const slip = authorization === undefined ? null : slipIn(authorization, sent);
  if (slip) return slip;
  if (sent.length === 0 && authorization === undefined)
    return response.status === 401 ? 'The request carries no token.' : null;

  const reason = serversReason(response);
  if (reason) return `The server gives its reason as "${reason}".`;
  if (sent.length === 0) return 'The Authorization header holds no token of a format that can be checked here.';
  if (sent.some(({ report }) => report.findings.some(({ code }) => code === 'alg-none'))) {
    return 'The JWT is unsigned: its alg is "none".';
  }
  return (
    otherAudience(request, sent) ??
    (sent.some(({ report }) => report.verdict === 'unverified')
      ? 'No check failed here, but a signature is unverified: the server may expect another key, audience or scope.'
      : 'Every check passed here, so the server has a reason of its own, such as audience, scope or revocation.')
  );
}

function slipIn(authorization: string, sent: readonly JudgedSighting[]): string | null {
  const placeholder = PLACEHOLDER.exec(authorization)?.[1];
  if (placeholder) return `The Authorization header holds "${placeholder}" where the token should be.`;
  if (/^(?:bearer)?$/i.test(authorization)) return 'The Authorization header holds no token.';
  return sent.some(({ raw }) => raw === authorization)
    ? 'The Authorization header lacks "Bearer" before the token.'
    : null;
}

/** From the challenge of RFC 6750, or from the usual fields of an error in JSON. */
function serversReason({ headers, body }: HttpResponse): string | undefined {
  const challenge = headerValues(headers, 'www-authenticate').join();
  const json = fieldsOf(typeof body === 'string' && body.length <= MAX_ERROR_BODY ? parseJson(body) : null);
  return [
    /error_description="([^"]+)"/.exec(challenge)?.[1],
    json.error_description,
    json.detail,
    json.message,
    fieldsOf(json.error).message,
    /\berror="([^"]+)"/.exec(challenge)?.[1],
    json.error,
  ].find((text): text is string => typeof text === 'string' && text.length <= MAX_REASON && !SAYS_NOTHING.test(text));
}

/** An audience is any name that the issuer likes, so only one that is a URL can be compared. */
function otherAudience({ url }: HttpRequest, sent: readonly JudgedSighting[]): string | null {
  const host = parseUrl(url)?.host;
  for (const { report } of sent) {
    const hosts = [report.claims.aud]
      .flat()
      .map((aud) => (typeof aud === 'string' && /^https?:/.test(aud) ? parseUrl(aud)?.host : null));
    if (host && hosts[0] && hosts.every((other) => other && other !== host)) {
      return `No check failed here, but the token's audience is ${hosts[0]} and the request goes to ${host}.`;
    }
  }
  return null;
}
