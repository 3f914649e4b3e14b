// What a response says of the request's credentials: that they were taken, or refused, and in which words.
import { schemeDemandingNonce } from '../schemes/schemes.ts';
import type { Exchange, HttpResponse } from '../traffic/exchange.ts';
import { headerValues } from '../traffic/headers.ts';
import { fieldsOf, parseJson } from '../traffic/read/json.ts';

const MAX_REASON = 200;
const MAX_ERROR_BODY = 1 << 14;
const SAYS_NOTHING = /^(?:40[013]\W*)?(?:unauthori[sz]ed|forbidden|bad request|error|)\W*$/i;
/** "Unexpected token" is a JSON parser's complaint, and a page token is a place in a list. */
const ABOUT_CREDENTIALS =
  /(?<!(?:unexpected|page|next|continuation|sync|csrf|xsrf)[ _-]?)token|\bjwt|dpop|bearer|unauthori[sz]ed|unauthenticated|authoriz|authenticat|credential/i;

/** RFC 6749, section 5.2; RFC 6750, section 3.1; RFC 8628, 8707 and 9449. */
const OAUTH_ERRORS = new Map([
  ['invalid_request', 'a parameter is missing, repeated or malformed'],
  ['invalid_client', 'it does not know the client, or its secret or assertion is wrong'],
  ['invalid_grant', 'the code or refresh token is wrong, used, expired or revoked, or is for another client'],
  ['unauthorized_client', 'this client may not use this grant type'],
  ['unsupported_grant_type', 'it does not offer this grant type'],
  ['unsupported_response_type', 'it does not offer this response type'],
  ['unsupported_token_type', 'it cannot revoke this type of token'],
  ['invalid_scope', 'the scope is unknown, or more than was granted'],
  ['invalid_target', 'the resource is unknown, or not allowed for this client'],
  ['invalid_token', 'the access token is expired, revoked or not meant for it'],
  ['insufficient_scope', 'the token lacks a scope that this address needs'],
  ['invalid_dpop_proof', 'it does not accept the DPoP proof'],
  ['use_dpop_nonce', 'the DPoP proof needs its nonce'],
  ['login_required', 'the user has to sign in again'],
  ['consent_required', 'the user has yet to agree'],
  ['interaction_required', 'the user has to take a further step'],
  ['access_denied', 'the user or the server said no'],
  ['expired_token', 'the device code has expired'],
]);

/** These say that something is wrong with the request or its token, and leave open what. */
const VAGUE_ERRORS = ['invalid_request', 'invalid_token', 'invalid_dpop_proof'];

export const namesCause = ({ code, meaning }: StatedError): boolean =>
  meaning !== undefined && !VAGUE_ERRORS.includes(code);

export interface StatedError {
  code: string;
  /** The server's own words, or else its code. Empty where it gives no more than the status does. */
  reason: string;
  /** What the code means, if it is one of OAuth's. */
  meaning: string | undefined;
}

function errorFields(body: HttpResponse['body']): Record<string, unknown> {
  if (typeof body !== 'string' || body.length > MAX_ERROR_BODY) return {};
  // S3, CloudFront, Cloud Storage and Azure answer in XML.
  const [, code, message] = /<Error>\s*<Code>([^<]*)<\/Code>\s*(?:<Message>([^<]*))?/.exec(body) ?? [];
  if (code) return { code, message };
  return /^error(?:_\w+)?=/.test(body)
    ? Object.fromEntries(new URLSearchParams(body))
    : fieldsOf(parseJson(body.trim()));
}

/** From the challenge of RFC 6750, or from the usual fields of an error in the body. */
export function statedError({ headers, body }: HttpResponse): StatedError {
  const challenge = headerValues(headers, 'www-authenticate').join();
  const fields = errorFields(body);
  const firstOf = (...texts: unknown[]): string =>
    texts.find((text): text is string => typeof text === 'string' && !SAYS_NOTHING.test(text.slice(0, MAX_REASON))) ??
    '';
  const code = firstOf(/\berror="?([^",]+)/.exec(challenge)?.[1], fields.error, fields.code).slice(0, MAX_REASON);
  const words = firstOf(
    /error_description="([^"]+)"/.exec(challenge)?.[1],
    fields.error_description,
    fields.detail,
    fields.message,
    fieldsOf(fields.error).message,
    code,
  );
  // Microsoft's reasons go on with lines of trace ids.
  const [line = ''] = words.trim().split(/[\r\n]/, 1);
  const reason = line.length > MAX_REASON ? `${line.slice(0, MAX_REASON)}…` : line;
  return { code, reason, meaning: OAUTH_ERRORS.get(code) };
}

/** A 400 counts only if it is an OAuth error or speaks of credentials: most are about something else. */
export function wasRefused({ request, response }: Exchange): boolean {
  if (response?.status !== 400) return response?.status === 401 || response?.status === 403;
  const { code, reason, meaning } = statedError(response);
  if (meaning !== undefined || schemeDemandingNonce(response)) return true;
  const isOAuthCall =
    'error_description' in errorFields(response.body) ||
    /[?&]client_id=/.test(request.url) ||
    headerValues(response.headers, 'www-authenticate').length > 0 ||
    (typeof request.body === 'string' && /\b(?:grant_type|client_id)\b/.test(request.body));
  // A device that waits for its user is told so with 400 (RFC 8628, section 3.5).
  if (code === 'authorization_pending' || code === 'slow_down') return false;
  return (isOAuthCall && code !== '') || ABOUT_CREDENTIALS.test(`${code} ${reason}`);
}

/** The server itself answered with success. It answers a preflight without looking at any token. */
export function wasAccepted({ request, response, cached }: Exchange): boolean {
  const status = response?.status ?? 0;
  return ((status >= 200 && status < 300) || status === 304) && !cached && request.method !== 'OPTIONS';
}
