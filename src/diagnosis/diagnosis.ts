import type { Pair, PairCheck } from '../schemes/scheme.ts';
import type { Finding, Report } from '../tokens/report.ts';
import type { Exchange } from '../traffic/exchange.ts';
import type { Sighting } from '../traffic/find/found.ts';
import type { OnProgress } from '../traffic/progress.ts';
import type { OpenCapture } from '../traffic/read/capture.ts';
import { isRefused } from './wording.ts';

// Every result here is plain data, so that it can cross a worker boundary.

export interface JudgedSighting extends Omit<Sighting, 'prefixes'> {
  at: number;
  /** Judged when it was sent. Its `raw` also holds a signed prefix, where the token has one. */
  report: Report;
  /** It has expired, and stands where that is allowed. */
  isExcused?: true;
}

/** Tells an exchange that is examined again, as when its body arrives, from another that looks the same. */
export type ExchangeId = number;

/** What there is to say of one exchange. */
export interface Diagnosis {
  /** When it was judged, in milliseconds since 1970. */
  at: number;
  sightings: JudgedSighting[];
  /** About the request, errors first. Those about a token alone are in its report. */
  findings: Finding[];
  /** Null where no scheme lists its checks for this request. */
  pair: Pair | null;
  /** One sentence on why a server would refuse the request, or null where we know of no reason. */
  refusal: string | null;
  /** Refused exchanges to examine again, as this one shows that their token is accepted. */
  revises: ExchangeId[];
}

export interface RequestReport extends Pick<Diagnosis, 'findings' | 'refusal'> {
  method: string;
  url: string;
  status: number | null;
  /** When it was judged, in ISO 8601. */
  at: string;
  /** Indexes into the inspection's tokens, for the request and its response. */
  tokens: number[];
  places: (Pick<Sighting, 'side' | 'place' | 'name'> & { token: number })[];
  checks: PairCheck[];
}

/** What `countersign inspect --json` prints. */
export interface Inspection {
  /** One for each distinct token, judged at `judgedAt`: the time given, else when it was first sent, else now. */
  tokens: (Report & { judgedAt: string })[];
  requests: RequestReport[];
  /** Tokens outside any request that make a pair, as indexes into `tokens`. */
  pairs: { access: number; confirmation: number; checks: PairCheck[]; findings: Finding[] }[];
  /** About the input itself, such as a HAR that is cut off. */
  problems: string[];
}

export interface CaptureOptions {
  /** Judges everything at this time, in milliseconds since 1970. */
  at?: number | undefined;
  /** The time for whatever has none of its own. */
  now?: number;
  /** Counts requests and loose tokens. */
  onProgress?: OnProgress;
  /** Counts characters, while the text outside any request is searched. */
  onSearch?: OnProgress;
}

export interface Examiner {
  /** Call it in the order of sending: it remembers redirects, and where each token went. */
  examineExchange(exchange: Exchange, at?: number, id?: ExchangeId): Promise<Diagnosis>;
  /** Stands alone: it shares the cache of verified tokens, and nothing else. */
  examineCapture(capture: OpenCapture, options?: CaptureOptions): Promise<Inspection>;
  /** How one token stands at a time, by default now. Null for text that is no token. */
  examineToken(raw: string, at?: number): Promise<Report | null>;
  /** Forgets the exchanges seen so far, as when a log is cleared. */
  forgetExchanges(): void;
}

export const hasError = ({ findings }: { findings: readonly Finding[] }): boolean =>
  findings.some(({ severity }) => severity === 'error');

/** A token is invalid or out of date, or a request or a pair has an error. */
export function hasFailure({ tokens, requests, pairs }: Inspection): boolean {
  const fails = tokens.some(
    (token) => isRefused(token) && !token.findings.some(({ code }) => code === 'expiry-allowed'),
  );
  return fails || requests.some(hasError) || pairs.some(hasError);
}
