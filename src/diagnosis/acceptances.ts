import { schemeOfProof } from '../schemes/schemes.ts';
import type { Finding } from '../tokens/report.ts';
import { BoundedMap, detached } from '../traffic/bounded-map.ts';
import type { Exchange } from '../traffic/exchange.ts';
import { placeName } from '../traffic/find/found.ts';
import { headerValue } from '../traffic/headers.ts';
import { urlOf } from '../traffic/hosts.ts';
import { wasAccepted } from './answer.ts';
import type { ExchangeId, JudgedSighting } from './diagnosis.ts';
import { isAccessTokenName, managesTokens } from './purpose.ts';

/** How many characters of tokens and addresses are remembered. */
const MEMORY = 4 << 20;
/** How many successes are kept for a token. Past the first limit, only those on a server not yet seen are. */
const MAX_ADDRESSES = 8;
const MAX_ACCEPTED = 16;
const MAX_WAITING = 500;
const MAX_PATH = 200;
const MAX_FORM = 30;
/** Types of content that mostly need no sign-in. Cookies go there too, so a success says nothing of them. */
const OPEN_TO_ALL = /^(?:text\/(?:html|css)|image\/|font\/|\w+\/javascript)/i;

interface Accepted {
  method: string;
  host: string;
  path: string;
  at: number;
  /** How the token was sent, in words. */
  form: string;
  /** It was taken as an access token, and not as one to exchange, revoke or hint with. */
  gaveAccess: boolean;
  /** The faults that were found in that request, and that did not stop it. */
  faults: string[];
}

/** A request with the same token as a refused one, that succeeded. */
export interface Acceptance extends Accepted {
  /** `other-form`: on the same server, but the token was sent in another way. */
  nearness: 'same-address' | 'same-server' | 'other-form' | 'other-server';
}

interface Credential {
  token: string;
  form: string;
  isInAccessPlace: boolean;
}

interface History {
  accepted: Accepted[];
  /** Refused exchanges, which a later success may explain better. */
  waiting: Set<ExchangeId>;
}

/** The same for findings that differ only in how old or how far off something was. */
export const faultOf = ({ message }: Finding): string => message.replace(/\d+ (?:ms|s|min|h|days|years)\b/g, '');

/** What the request identifies itself with. Proofs are left out: they are new each time. */
function credentialOf({ request, response }: Exchange, sent: readonly JudgedSighting[]): Credential | null {
  const tokens = sent.filter(({ report }) => !schemeOfProof(report));
  const authorization = headerValue(request.headers, 'authorization') ?? '';
  if (/^(?!basic |confirmation )(?:\w+ +)?\S{8}/i.test(authorization)) {
    const written = authorization.includes(',') ? authorization.slice(0, authorization.indexOf(',')) : authorization;
    const token = tokens.find(({ raw }) => written.includes(raw))?.raw ?? written.slice(written.indexOf(' ') + 1);
    return {
      token,
      form: `as "Authorization: ${written.replace(token, '…').slice(0, MAX_FORM)}"`,
      isInAccessPlace: true,
    };
  }
  const token = tokens.find(({ place }) => place !== 'cookie') ?? tokens[0];
  const isOpen = OPEN_TO_ALL.test(headerValue(response?.headers ?? [], 'content-type') ?? '');
  if (!token || (token.place === 'cookie' && isOpen && (response?.status ?? 0) < 400)) return null;
  return { token: token.raw, form: `in ${placeName(token)}`, isInAccessPlace: isAccessTokenName(token.name) };
}

function addressOf({ request }: Exchange): Pick<Accepted, 'method' | 'host' | 'path'> {
  const { host = '', pathname = '' } = urlOf(request) ?? {};
  return { method: request.method, host, path: pathname.slice(0, MAX_PATH) };
}

/** Where each token was accepted, so that a refusal is never blamed on what did not matter there. */
export class Acceptances {
  readonly #histories = new BoundedMap<History>(MEMORY);

  #historyOf({ token }: Credential): History {
    return this.#histories.get(token) ?? this.#histories.set(token, { accepted: [], waiting: new Set() });
  }

  /** Notes a success. Gives the refused exchanges on which it sheds new light. */
  note(exchange: Exchange, sent: readonly JudgedSighting[], findings: readonly Finding[], at: number): ExchangeId[] {
    const credential = wasAccepted(exchange) && credentialOf(exchange, sent);
    if (!credential) return [];
    const history = this.#historyOf(credential);
    if (history.accepted.length >= MAX_ACCEPTED) return [];
    const address = addressOf(exchange);
    const here = history.accepted.filter(({ host, form }) => host === address.host && form === credential.form);
    const isKnown = here.some(({ method, path }) => method === address.method && path === address.path);
    if (isKnown || (here.length > 0 && history.accepted.length >= MAX_ADDRESSES)) return [];
    const faults = findings.map(faultOf);
    const gaveAccess = credential.isInAccessPlace && !managesTokens(address.path);
    const { host, form } = here[0] ?? { host: detached(address.host), form: detached(credential.form) };
    const path = detached(address.path);
    history.accepted.push({ method: address.method, host, path, at, form, gaveAccess, faults });
    this.#histories.charge(address.path.length + faults.join().length);
    return [...history.waiting];
  }

  /** For a refused exchange: the nearest success of its token so far. */
  nearestTo(exchange: Exchange, sent: readonly JudgedSighting[], id: ExchangeId): Acceptance | null {
    const credential = credentialOf(exchange, sent);
    if (!credential) return null;
    const history = this.#historyOf(credential);
    if (history.waiting.size < MAX_WAITING) history.waiting.add(id);
    const address = addressOf(exchange);
    const onServer = history.accepted
      .filter(({ host }) => host === address.host)
      .sort((a, b) => Number(b.gaveAccess) - Number(a.gaveAccess));
    const here = onServer.filter(({ form }) => form === credential.form);
    const same = here.find(({ method, path }) => method === address.method && path === address.path);
    if (same) return { ...same, nearness: 'same-address' };
    if (here[0]) return { ...here[0], faults: here.flatMap(({ faults }) => faults), nearness: 'same-server' };
    if (onServer[0]) return { ...onServer[0], nearness: 'other-form' };
    return history.accepted[0] ? { ...history.accepted[0], nearness: 'other-server' } : null;
  }
}
