// Chromium's network layer.
import { confirmationFor } from '../../lock/held-lock.ts';
import { hostOf } from '../../lock/origins.ts';
import { urlSpellings } from '../../lock/placement.ts';
import type { Coverage } from './coverage.ts';

type Rule = chrome.declarativeNetRequest.Rule;

const NO_TAB = -1;

/** Null when unknown: rules outlive the worker that wrote them. */
let installed: { ids: number[]; json: string } | null = null;

function rulesFor({ lock, ruledTabs, ruledWithoutTab }: Coverage): Omit<Rule, 'id'>[] {
  if (ruledTabs.length === 0) return [];
  const spellings = lock.tokens.flatMap(({ raw }) => urlSpellings(raw));
  // A filter also sees the fragment, which is never sent: a token there is not carried.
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
            { header: 'Authorization', operation: 'set', value: `confirmation ${confirmationFor(lock, audience)}` },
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

async function replaceRules(rules: Rule[]): Promise<void> {
  const json = JSON.stringify(rules);
  if (installed?.json === json) return;
  const removeRuleIds = installed?.ids ?? (await chrome.declarativeNetRequest.getSessionRules()).map(({ id }) => id);
  installed = null;
  await chrome.declarativeNetRequest.updateSessionRules({ removeRuleIds, addRules: rules });
  installed = { ids: rules.map(({ id }) => id), json };
}

/** Resolves to false when the browser refuses the rules. None is then left, and the page script does the work. */
export async function installRules(coverages: readonly Coverage[]): Promise<boolean> {
  try {
    await replaceRules(coverages.flatMap(rulesFor).map((rule, index) => ({ id: index + 1, ...rule })));
    return true;
  } catch {
    await replaceRules([]).catch(() => {});
    return false;
  }
}
