import type { JSX } from 'preact';
import { type Activity, type LockSummary, revokeLock } from '../../protocol/lock-endpoints.ts';
import { changeSite } from '../../protocol/settings.ts';
import { ask } from '../kit/ask.ts';
import { useAttempt } from '../kit/attempt.tsx';
import { duration, t } from '../kit/text.ts';

const WORDING = {
  'app-lock': { audiences: 'lockAudiences', refused: 'lockRefused', shadowed: 'lockShadowed' },
  dpop: { audiences: 'lockDpopAudiences', refused: 'lockDpopRefused', shadowed: 'lockShadowed' },
} as const;

function describe({ accepted, refused, lastAt, sampled }: Activity): string {
  if (lastAt === null) return t('lockIdle');
  return t(sampled ? 'lockActivitySampled' : 'lockActivity', accepted, refused, duration(Date.now() - lastAt));
}

export function LockCard({ lock, onChange }: { lock: LockSummary; onChange(): Promise<void> }): JSX.Element {
  const { id, origin, topOrigin, audiences, expiresAt, activity, clockOffset, trouble } = lock;
  const { run, outcome } = useAttempt();
  const revoke = (): Promise<void> => run(() => ask(revokeLock, { lockId: id }).then(onChange));
  const forget = (): Promise<void> => run(() => ask(changeSite, { origin, change: { remembered: [] } }).then(onChange));

  return (
    <article class="card stack lock" aria-label={origin}>
      <div class="row spread wrap">
        <h3 class="origin">{origin}</h3>
        {lock.inThisTab && <span class="badge good">{t('lockThisTab')}</span>}
      </div>
      <div class="muted small">
        {topOrigin !== origin && <p>{t('inside', topOrigin)}</p>}
        <p>{t(WORDING[lock.scheme].audiences, audiences.join(', '))}</p>
        <p>{describe(activity)}</p>
      </div>
      {trouble && <p class="notice bad small">{t(WORDING[lock.scheme][trouble])}</p>}
      {clockOffset !== 0 && (
        <p class="notice warn small">
          {t(clockOffset < 0 ? 'lockClockFast' : 'lockClockSlow', duration(Math.abs(clockOffset)))}
        </p>
      )}
      {lock.standing && <p class="muted small">{t('lockStanding')}</p>}
      {lock.remembered && (
        <div class="row spread small">
          <p class="muted">{t('lockRemembered')}</p>
          <button type="button" class="quiet" onClick={forget}>
            {t('forget')}
          </button>
        </div>
      )}
      <div class="row spread">
        <span>{t('lockTimeLeft', duration(expiresAt - Date.now()))}</span>
        <button type="button" class="danger" onClick={revoke}>
          {t('revoke')}
        </button>
      </div>
      {outcome}
    </article>
  );
}
