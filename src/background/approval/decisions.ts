import browser from 'webextension-polyfill';
import { approvePrompt, denyPrompt, getPrompt } from '../../protocol/lock-endpoints.ts';
import { Failure } from '../../protocol/result.ts';
import { createLock } from '../locks/store.ts';
import { reconcile } from '../reconcile.ts';
import { restored } from '../restore.ts';
import { serve } from '../serve.ts';
import { siteSettings, writeSite } from '../settings-store.ts';
import { hasAccess, siteState } from '../sites/access.ts';
import { closePrompt, denials, type Prompt, prompts } from './prompts.ts';

const DENIALS_BEFORE_OFFER = 2;

async function findPrompt(matches: (prompt: Prompt) => boolean): Promise<Prompt | undefined> {
  await restored;
  return prompts.values().find(matches);
}

export function serveDecisions(): void {
  serve(getPrompt, async ({ promptId }) => {
    const prompt = await findPrompt(({ id }) => id === promptId);
    if (!prompt) return null;
    const { origin, topOrigin, incognito, audiences, reason } = prompt;
    const offerBlock = (denials.get(origin)?.count ?? 0) >= DENIALS_BEFORE_OFFER;
    return { origin, topOrigin, incognito, audiences, reason, offerBlock };
  });

  serve(approvePrompt, async ({ promptId, minutes, remember }) => {
    const prompt = await findPrompt(({ id }) => id === promptId);
    if (!prompt) throw new Failure('released', 'The site no longer asks for this lock.');
    const { origin, topOrigin, audiences } = prompt;
    if ((await siteState(origin)) !== 'on' || !(await hasAccess(audiences))) {
      throw new Failure('denied', 'Countersign has no access to this site or its servers.');
    }
    if (remember && !prompt.incognito) {
      const others = siteSettings(origin).remembered.filter(
        (decision) => decision.topOrigin !== topOrigin || decision.audiences.join() !== audiences.join(),
      );
      await writeSite(origin, { remembered: [...others, { topOrigin, audiences, minutes }] });
    }
    await createLock(prompt, audiences, minutes);
    await closePrompt(prompt, true);
    await reconcile();
  });

  serve(denyPrompt, async ({ promptId, block }) => {
    const prompt = await findPrompt(({ id }) => id === promptId);
    if (!prompt) return;
    if (block) await writeSite(prompt.origin, { blocked: true, remembered: [] });
    await closePrompt(prompt, false);
  });

  browser.windows.onRemoved.addListener(async (closedId) => {
    const prompt = await findPrompt(({ windowId }) => windowId === closedId);
    if (prompt) await closePrompt(prompt, false);
  });
}
