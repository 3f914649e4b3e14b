// A player resolves the addresses in a playlist against the playlist's path, and leaves its query behind. So a stream
// whose playlist alone is signed loads, and then fails at its first segment.
import type { Finding } from '../tokens/report.ts';
import { error, warning } from '../tokens/verdict.ts';
import { BoundedMap, detached } from '../traffic/bounded-map.ts';
import type { Exchange } from '../traffic/exchange.ts';
import { headerValue, isPreflight } from '../traffic/headers.ts';
import { parseUrl } from '../traffic/hosts.ts';
import { wasAccepted, wasRefused } from './answer.ts';
import type { JudgedSighting } from './diagnosis.ts';

/** How many characters of addresses are remembered. */
const MEMORY = 1 << 20;
const MAX_LISTED = 2000;
const MAX_PATH = 2048;
const MAX_NAME = 60;
const PLAYLIST = /\.(?:m3u8?|mpd)$/i;
const SEGMENT = /\.(?:ts|m4[sav]|mp[34]|cmf[avt]|aac|ac3|ec3|webm|(?:web)?vtt|key)$/i;
/** An address on a line of its own, or in a tag such as EXT-X-KEY or EXT-X-MAP (RFC 8216, section 4.1). */
const LISTED = /^[^#\s]\S*|(?<=[:,]URI=")[^"\n]+/gm;
/** A parameter that may be a signature of a kind that is not known here. */
const CREDENTIAL = /[?&][^=&]{0,32}(?:sig|token|auth|hmac|policy|hash)/i;
const CREDENTIAL_HEADER = /sig|token|auth(?!ority)|hmac|api-?key/i;

interface Playlist {
  name: string;
  format: string;
  /** When the first signed playlist of its server was asked for. */
  since: number;
  /** Whether a segment with no token was served, so that the stream needs none. */
  isOpen?: boolean;
}

/** Media is known by its extension anywhere on a server. Any other address counts only if a playlist lists it. */
const keyOf = ({ origin, pathname }: URL): string =>
  PLAYLIST.test(pathname) || SEGMENT.test(pathname) ? origin : origin + pathname;

/** Remembers the playlists that were fetched with a token in their query, and where they lead. */
export class Playlists {
  readonly #leadingTo = new BoundedMap<Playlist>(MEMORY);

  note(url: URL, { response, sentAt }: Exchange, sent: readonly JudgedSighting[]): void {
    const token = sent.find(({ place }) => place === 'query');
    if (!token || !response || response.status >= 400 || url.pathname.length > MAX_PATH) return;
    const type = headerValue(response.headers, 'content-type') ?? '';
    if (!PLAYLIST.test(url.pathname) && !/mpegurl|dash\+xml/i.test(type)) return;
    const name = detached(url.pathname.slice(url.pathname.lastIndexOf('/') + 1).slice(-MAX_NAME));
    // A live playlist is fetched again and again.
    const known = this.#leadingTo.get(url.origin);
    const since = Math.min(sentAt ?? 0, known?.since ?? Number.POSITIVE_INFINITY);
    const playlist = known?.name === name && known.isOpen ? known : { name, format: token.report.format, since };
    const body = typeof response.body === 'string' && response.body.startsWith('#EXTM3U') ? response.body : '';
    const listed = (body.match(LISTED) ?? [])
      .slice(0, MAX_LISTED)
      .flatMap((line) => parseUrl(line, url.origin + url.pathname) ?? []);
    for (const key of new Set([url.origin, ...listed.map(keyOf)])) this.#leadingTo.set(key, playlist);
  }

  /** For a refused request that such a playlist leads to, and that has no token of its own. */
  unsigned(url: URL, exchange: Exchange, sent: readonly JudgedSighting[]): Finding[] {
    const { request } = exchange;
    const playlist = this.#leadingTo.get(keyOf(url));
    if (!playlist || isPreflight(request)) return [];
    // The panel asks about a request again when its body arrives, which can be after a later playlist.
    if (exchange.sentAt !== null && exchange.sentAt < playlist.since) return [];
    // A cookie of another format is more likely the site's own session.
    const hasToken = sent.some(({ place, report }) => place !== 'cookie' || report.format === playlist.format);
    if (hasToken || CREDENTIAL.test(url.search) || request.headers.some(([name]) => CREDENTIAL_HEADER.test(name)))
      return [];
    const isKey = url.pathname.endsWith('.key');
    const isSegment = SEGMENT.test(url.pathname) && !isKey;
    if (isSegment && wasAccepted(exchange)) playlist.isOpen = true;
    if (!wasRefused(exchange) || (isSegment && playlist.isOpen)) return [];
    const what = PLAYLIST.test(url.pathname)
      ? 'variant playlist, like the segments after it,'
      : isKey
        ? 'key'
        : 'segment';
    const message = `The playlist ${playlist.name} is signed, but this ${what} carries no signature: a player does not pass a playlist's query on to what it lists. Sign each address in the playlist, or put a token for the whole stream in a cookie or in the path.`;
    // A cookie or a parameter that is not known here may be what lets segments through.
    const isSure = !playlist.isOpen && !/=[^&]{16}/.test(url.search) && !headerValue(request.headers, 'cookie');
    return [(isSure ? error : warning)('unsigned-segment', message)];
  }
}
