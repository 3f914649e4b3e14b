import { getDomain } from 'tldts';
import { schemeOfProof, schemes } from '../schemes/schemes.ts';
import type { Finding } from '../tokens/report.ts';
import { info, warning } from '../tokens/verdict.ts';
import { BoundedMap, detached } from '../traffic/bounded-map.ts';
import type { Exchange } from '../traffic/exchange.ts';
import { placeName } from '../traffic/find/found.ts';
import { headerValue } from '../traffic/headers.ts';
import { parseUrl, urlOf } from '../traffic/hosts.ts';
import { joined } from '../traffic/lists.ts';
import { Acceptances } from './acceptances.ts';
import { wasRefused } from './answer.ts';
import type { ExchangeId, JudgedSighting } from './diagnosis.ts';
import { Playlists } from './playlists.ts';
import { Purposes } from './purpose.ts';

/** How many characters of tokens, of URLs and of hosts are remembered. */
const TOKEN_MEMORY = 4 << 20;
const REDIRECT_MEMORY = 1 << 20;
const HOST_MEMORY = 1 << 17;
const MAX_SITES = 8;
/** A later request to the same address is not the redirect being followed. */
const FOLLOW_MS = 60_000;

const QUERY_DROPPED =
  'A redirect keeps the Authorization header but not the query, and Countersign follows it up for a GET or HEAD only. Have the server keep the query, put the token in the URL, or choose "joined" for this site.';

interface Redirect {
  from: string;
  until: number;
  /** Where the request that was redirected had its tokens; null where it had none. */
  access: string | null;
  proof: { name: string; place: string } | null;
  followedAt?: number | null;
}

/** What only shows across exchanges. It keeps a bounded memory of those it has seen. */
export class Trail {
  readonly acceptances = new Acceptances();
  readonly purposes = new Purposes();
  readonly #playlists = new Playlists();
  readonly #memories = schemes.map((scheme) => scheme.createMemory());
  readonly #sites = new BoundedMap<string[]>(TOKEN_MEMORY);
  readonly #siteOf = new BoundedMap<string>(HOST_MEMORY);
  readonly #redirects = new BoundedMap<Redirect>(REDIRECT_MEMORY);

  /** `sent` holds the tokens of the request. */
  follow(exchange: Exchange, sent: readonly JudgedSighting[], id: ExchangeId): Finding[] {
    const url = urlOf(exchange.request);
    if (!url) return [];
    const checked = { exchange, sent, wasRefused: wasRefused(exchange) };
    const lost = this.#lostOnRedirect(url, exchange, sent);
    const findings = joined([
      ...this.#memories.map((recall) => recall(checked, id)),
      lost,
      this.#severalSites(url, sent),
      lost.length > 0 ? [] : this.#playlists.unsigned(url, exchange, sent),
    ]);
    this.#playlists.note(url, exchange, sent);
    this.#noteRedirect(url, exchange, sent);
    this.purposes.note(exchange);
    return findings;
  }

  #severalSites({ hostname }: URL, sent: readonly JudgedSighting[]): Finding[] {
    if (sent.length === 0) return [];
    const site = this.#siteOf.get(hostname) ?? this.#siteOf.set(hostname, detached(siteOf(hostname)));
    const ofEach = sent.map((sighting) => {
      const sites = this.#sites.get(sighting.raw) ?? this.#sites.set(sighting.raw, []);
      if (!sites.includes(site) && sites.length < MAX_SITES) sites.push(site);
      if (sites[0] === site) return [];
      const others = sites.filter((other) => other !== site).join(', ');
      const message = `The token in ${placeName(sighting)} goes to ${site}, and was also sent to ${others}. Each site could use it at the others: give each its own token.`;
      return [warning('several-sites', message)];
    });
    return joined(ofEach);
  }

  #noteRedirect(url: URL, { response, sentAt, duration = 0 }: Exchange, sent: readonly JudgedSighting[]): void {
    if (!response || response.status < 300 || response.status > 399) return;
    const location = headerValue(response.headers, 'location');
    const target = location && parseUrl(location, url.href);
    // Cookies are meant to stay behind.
    const carried = sent.filter(({ place }) => place !== 'cookie');
    if (!target || carried.length === 0) return;
    const access = carried.find((sighting) => !proofNameOf(sighting));
    const proof = carried.find(proofNameOf);
    this.#redirects.set(addressOf(target), {
      from: detached(url.origin),
      until: (sentAt ?? Number.POSITIVE_INFINITY) + duration + FOLLOW_MS,
      access: access ? placeName(access) : null,
      proof: proof ? { name: proofNameOf(proof), place: placeName(proof) } : null,
    });
  }

  #lostOnRedirect(url: URL, { request, response, sentAt }: Exchange, sent: readonly JudgedSighting[]): Finding[] {
    const redirect = this.#redirects.get(addressOf(url));
    if (!redirect || request.method === 'OPTIONS') return [];
    // Only one request follows a redirect, but the panel asks about it again when its body arrives.
    if (redirect.followedAt === undefined) redirect.followedAt = sentAt;
    if (redirect.followedAt !== sentAt) return [];
    const hasAccess = !sent.every(proofNameOf);
    const [what, place] = hasAccess
      ? [redirect.proof?.name, !sent.some(proofNameOf) && redirect.proof?.place]
      : ['token', redirect.access];
    if (!place || (sentAt ?? 0) > redirect.until) return [];

    const [wasInHeader, isSameOrigin] = [place.endsWith('header'), redirect.from === url.origin];
    const cause =
      wasInHeader && !isSameOrigin
        ? 'Browsers drop Authorization on a redirect to another origin: call the final address directly.'
        : hasAccess && !wasInHeader && isSameOrigin
          ? QUERY_DROPPED
          : 'Call the final address directly, or have the server carry it over.';
    const message = `The ${what} in ${place} was lost on the redirect from ${redirect.from}. ${cause}`;
    // Signing in often ends with a redirect that leaves the token behind on purpose.
    return [(response && response.status < 400 ? info : warning)('lost-on-redirect', message)];
  }
}

const siteOf = (hostname: string): string => getDomain(hostname, { allowPrivateDomains: true }) ?? hostname;

function addressOf({ origin, pathname, search }: URL): string {
  return origin + pathname + search;
}

/** Empty for a token that is no proof. */
function proofNameOf({ report }: JudgedSighting): string {
  return schemeOfProof(report)?.proofName ?? '';
}
