// What sends a request, in Node or in a browser, and the words for why it got no answer.
import type { HttpRequest, HttpResponse } from '../traffic/exchange.ts';

export interface Delivery {
  /** The request as it left. */
  sent: HttpRequest;
  response: HttpResponse;
  /** The response's body was longer than we keep, or never ended. */
  truncated: boolean;
  /** Where the request could not be sent as it was given. */
  notes: string[];
}

/** Sends one request, and follows no redirect. With no answer, it rejects with a message that names the cause. */
export type Transport = (request: HttpRequest, signal: AbortSignal) => Promise<Delivery>;

/** Node's, Chromium's and Firefox's names for the same faults. The first that matches is the cause. */
const CAUSES: [code: RegExp, explain: (host: string) => string][] = [
  [/ECONNREFUSED|CONNECTION_REFUSED/, (host) => `${host} refused the connection. Start the server, or set the target.`],
  [
    /ENOTFOUND|EAI_|NAME_NOT_RESOLVED|UNKNOWN_HOST/,
    (host) => `The name of ${host} could not be resolved. Check its spelling, and your network or VPN.`,
  ],
  [
    /EPROTO|WRONG_VERSION|SSL_PROTOCOL|RECORD_TOO_LONG|PACKET_LENGTH/,
    (host) => `TLS error: ${host} does not speak TLS. Try http:// as the target.`,
  ],
  [
    /CERT|UNABLE_TO_VERIFY|SEC_ERROR|PKIX|certificate/i,
    (host) => `TLS error: the certificate of ${host} is not trusted for that name. Renew it, or trust its issuer.`,
  ],
  [/SSL|TLS/, (host) => `TLS error: the handshake with ${host} failed. Check the server's TLS settings.`],
  [
    /ECONNRESET|EPIPE|CONNECTION_(?:RESET|CLOSED)|EMPTY_RESPONSE|NET_RESET/,
    (host) => `${host} closed the connection without an answer. Check its log, and whether it expects https://.`,
  ],
  [/TIMED_?OUT|NET_TIMEOUT/, (host) => `The connection to ${host} timed out. Check your network or VPN.`],
  [/UNREACH|DISCONNECTED|OFFLINE/, (host) => `${host} cannot be reached. Check your network or VPN.`],
  [/HPE_|INVALID_HTTP_RESPONSE/, (host) => `${host} did not answer in HTTP. Check the port.`],
  [/UNSAFE_PORT|PORT_ACCESS/, (host) => `The browser never connects to the port of ${host}. Use the command line.`],
];

export function explainNoAnswer(code: string, host: string): string {
  const explain = CAUSES.find(([pattern]) => pattern.test(code))?.[1];
  return `${explain?.(host) ?? `The request to ${host} failed.`} (${code})`;
}

export function explainTimeout(host: string, timeoutMs: number): string {
  return `Timed out: ${host} did not answer within ${timeoutMs / 1000} s.`;
}
