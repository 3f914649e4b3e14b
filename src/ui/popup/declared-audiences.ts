// A site may name its audiences in <meta name="countersign-audiences">, so that one browser prompt covers them too.
// Any page can write anything there, so the list only widens that prompt, after the popup has shown it.
import * as v from 'valibot';
import browser from 'webextension-polyfill';
import { isSecureOrigin } from '../../lock/origins.ts';
import { LIMITS } from '../../protocol/limits.ts';
import { Origin } from '../../protocol/settings.ts';

export interface Declared {
  audiences: string[];
  /** Some entries were not usable origins, or were past the limit. */
  ignored: boolean;
  /** The servers that the page has called by fetch or XHR, the latest first. */
  called: string[];
}

/** Room for a lock's audiences at their longest. */
const MAX_CHARACTERS = 4096;
/** A page that is busy, or shows a dialog, runs no script of ours. The popup must open all the same. */
const WAIT_MS = 1500;

/** Runs in the page, in our isolated world, so it can use nothing else of this module. */
function readPage(maxCharacters: number): { origin: string; text: string; called: string[] } {
  const tags = document.querySelectorAll<HTMLMetaElement>('head > meta[name="countersign-audiences" i]');
  const text = Array.from(tags, ({ content }) => content).join(' ');
  const calls = (performance.getEntriesByType('resource') as PerformanceResourceTiming[]).filter(({ initiatorType }) =>
    /^(fetch|xmlhttprequest)$/.test(initiatorType),
  );
  const called = [...new Set(calls.reverse().map(({ name }) => URL.parse(name)?.origin ?? ''))];
  return { origin: location.origin, text: text.trim().slice(0, maxCharacters + 1), called };
}

/** Forgives a last slash, capitals and a default port. Refuses a wildcard, a path, a user name and plain HTTP. */
export function toAudience(entry: string): string | null {
  if (!URL.canParse(entry)) return null;
  const { origin, href } = new URL(entry);
  return href === `${origin}/` && v.is(Origin, origin) && isSecureOrigin(origin) ? origin : null;
}

function parse(text: string, site: string): Omit<Declared, 'called'> {
  // Cut short, the last entry could name another host.
  if (text.length > MAX_CHARACTERS) return { audiences: [], ignored: true };
  const entries = (text.match(/[^\s,]+/g) ?? []).map(toAudience);
  const usable = [...new Set(entries)].filter((entry): entry is string => entry !== null && entry !== site);
  const audiences = usable.slice(0, LIMITS.audiencesPerLock);
  return { audiences, ignored: entries.includes(null) || usable.length > audiences.length };
}

/** Opening the popup grants `activeTab`, which lets us read the top-level page before the site is on. */
export async function readDeclared(tabId: number, site: string): Promise<Declared | undefined> {
  const results = await Promise.race([
    browser.scripting
      .executeScript({ target: { tabId }, injectImmediately: true, func: readPage, args: [MAX_CHARACTERS] })
      .catch(() => []),
    new Promise<[]>((resolve) => setTimeout(resolve, WAIT_MS, [])),
  ]);
  const found = results[0]?.result;
  if (!v.is(v.object({ origin: v.literal(site), text: v.string(), called: v.array(v.string()) }), found))
    return undefined;
  const called = found.called.flatMap((entry) => toAudience(entry) ?? []).slice(0, LIMITS.audiencesPerLock);
  return { ...parse(found.text, site), called };
}
