import type { InferOutput } from 'valibot';
import { clockOf, confirmationFor } from '../lock/held-lock.ts';
import { webOrigin } from '../lock/origins.ts';
import {
  getOverview,
  type LockSummary,
  type Overview,
  revokeLock,
  type SiteState,
} from '../protocol/lock-endpoints.ts';
import { confirmForReplay, type ReplayConfirmations } from '../protocol/replay-endpoints.ts';
import { Failure } from '../protocol/result.ts';
import { rememberedFor } from './approval.ts';
import { troubleOf } from './badge.ts';
import { allLocks, endLock, isPerRequest, rotateIfDue, signProof } from './locks.ts';
import { type Coverage, tabs } from './pages/tabs.ts';
import { reconcile } from './reconcile.ts';
import { restored } from './restore.ts';
import { serve } from './serve.ts';
import { siteSettings, writeSite } from './settings-store.ts';
import { siteState } from './sites/access.ts';

/** Beyond any server's allowance for skew. */
const STALE_MS = 3_600_000;

function summarize(coverage: Coverage, tabId: number): LockSummary {
  const { id, scheme, standing, origin, topOrigin, audiences, expiresAt, activity } = coverage.lock;
  const offsets = audiences.map((audience) => clockOf(coverage.lock, audience).offset);
  return {
    id,
    scheme,
    standing,
    origin,
    topOrigin,
    audiences,
    expiresAt,
    activity,
    clockOffset: offsets.find((offset) => offset !== 0) ?? 0,
    trouble: troubleOf(coverage, tabId),
    inThisTab: coverage.tabs.includes(tabId),
    remembered: !!rememberedFor(coverage.lock, coverage.lock),
  };
}

async function overview({ tabId }: { tabId: number }): Promise<Overview> {
  const [tab] = await Promise.all([tabs.read(tabId), reconcile()]);
  const stateOf = async (origin: string): Promise<SiteState> => ({ origin, state: await siteState(origin) });
  return {
    site: tab?.topOrigin ? await stateOf(tab.topOrigin) : null,
    standing: (tab?.topOrigin && siteSettings(tab.topOrigin).standing) || null,
    frames: await Promise.all((tab?.origins ?? []).filter((origin) => origin !== tab?.topOrigin).map(stateOf)),
    locks: tabs.coverages
      .filter(({ lock }) => lock.incognito === (tab?.incognito ?? false))
      .map((coverage) => summarize(coverage, tabId))
      .sort((a, b) => Number(b.inThisTab) - Number(a.inThisTab)),
  };
}

async function proofsForReplay({
  keyId,
  method = 'GET',
  ...asked
}: InferOutput<typeof confirmForReplay.input>): Promise<ReplayConfirmations | null> {
  await reconcile();
  const { url, accessToken } = asked;
  const lock = allLocks().find((each) =>
    isPerRequest(each) ? each.keyId === keyId : each.tokens.some(({ raw }) => raw === accessToken),
  );
  if (!lock) return null;
  const audience = webOrigin(url) ?? '';
  if (!lock.audiences.includes(audience)) {
    throw new Failure(
      'denied',
      `The live lock signs only for ${lock.audiences.join(', ')}. Request a lock for this origin, or use a test key.`,
    );
  }
  rotateIfDue(lock);
  const request = { ...asked, method };
  const fresh = isPerRequest(lock) ? await signProof(lock, request) : confirmationFor(lock, audience);
  return { fresh, stale: await signProof(lock, request, STALE_MS) };
}

export function serveLocks(): void {
  serve(getOverview, overview);
  serve(confirmForReplay, proofsForReplay);
  serve(revokeLock, async ({ lockId }) => {
    await restored;
    // Or the site's pages would get another at once.
    const lock = allLocks().find(({ id }) => id === lockId);
    if (lock?.standing) await writeSite(lock.origin, { standing: null });
    await endLock({ id: lockId });
    await reconcile();
  });
}
