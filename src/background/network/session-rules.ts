// Chromium's network layer.
import { confirmationFor } from '../../lock/held-lock.ts';
import { hostOf } from '../../lock/origins.ts';
import { holders } from '../../schemes/holders.ts';
import type { Coverage } from '../pages/tabs.ts';

type Rule = chrome.declarativeNetRequest.Rule;

const NO_TAB = -1;

/** Null when unknown: rules outlive the worker that wrote them. */
let installed: { ids: number[]; json: string } | null = null;
const accepted = new WeakSet<Coverage['lock']>();

function rulesFor({ lock, ruledTabs, ruledWithoutTab }: Coverage): Omit<Rule, 'id'>[] {
  const { shared } = holders[lock.scheme];
  if (!shared || ruledTabs.length === 0) return [];
  const spellings = lock.tokens.flatMap(({ raw }) => shared.spellings(raw));
  // A filter also sees the fragment, which is never sent: a token there is not carried. The page script relies on
  // this to keep a request's own Authorization header.
  const exemptions = spellings.map(
    (spelling): Omit<Rule, 'id'> => ({
      priority: 2,
      action: { type: 'allow' },
      condition: { urlFilter: `#*${spelling}`, isUrlFilterCaseSensitive: true },
    }),
  );
  const confirming = lock.audiences.flatMap((audience) =>
    spellings.map(
      (spelling): Omit<Rule, 'id'> => ({
        action: {
          type: 'modifyHeaders',
          requestHeaders: [
            { header: 'Authorization', operation: 'set', value: shared.header(confirmationFor(lock, audience)) },
          ],
        },
        condition: {
          urlFilter: `|${audience}/*${spelling}^`,
          isUrlFilterCaseSensitive: true,
          // Neither is enough alone: a domain admits its neighbours, and a tab its next site.
          initiatorDomains: [hostOf(lock.origin)],
          tabIds: ruledWithoutTab ? [...ruledTabs, NO_TAB] : ruledTabs,
          topDomains: [hostOf(lock.topOrigin)],
          // Or pasted addresses and preflights would get the header.
          excludedResourceTypes: ['main_frame', 'sub_frame'],
          excludedRequestMethods: ['options'],
        },
      }),
    ),
  );
  return [...confirming, ...exemptions];
}

/** A change is atomic: one that the browser refuses leaves the rules as they were. */
async function replaceRules(coverages: readonly Coverage[]): Promise<boolean> {
  const addRules = coverages.flatMap(rulesFor).map((rule, index) => ({ id: index + 1, ...rule }));
  const json = JSON.stringify(addRules);
  if (installed?.json === json) return true;
  try {
    const removeRuleIds = installed?.ids ?? (await chrome.declarativeNetRequest.getSessionRules()).map(({ id }) => id);
    await chrome.declarativeNetRequest.updateSessionRules({ removeRuleIds, addRules });
    for (const { lock, ruledTabs } of coverages) if (ruledTabs.length > 0) accepted.add(lock);
    installed = { ids: addRules.map(({ id }) => id), json };
    return true;
  } catch {
    return false;
  }
}

/** Gives the coverages as they now stand. A lock whose rules the browser refuses has none, and the others keep theirs. */
export async function installRules(wanted: readonly Coverage[]): Promise<Coverage[]> {
  if (await replaceRules(wanted)) return [...wanted];
  const standing = [...wanted];
  // Those that were taken before go in together, so that none of them is without its rules while the rest are tried.
  const proven = wanted.filter(({ lock }) => accepted.has(lock));
  const taken = (await replaceRules(proven)) ? proven : [];
  for (const [index, coverage] of wanted.entries()) {
    if (taken.includes(coverage)) continue;
    if (await replaceRules([...taken, coverage])) taken.push(coverage);
    else {
      accepted.delete(coverage.lock);
      standing[index] = { ...coverage, ruledTabs: [] };
    }
  }
  if (taken.length === 0) await replaceRules([]);
  return standing;
}
