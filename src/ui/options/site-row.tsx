import { useSignal } from '@preact/signals';
import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import browser from 'webextension-polyfill';
import { permissionFor } from '../../lock/origins.ts';
import type { Site } from '../../protocol/settings.ts';
import { changeSite, forgetSite } from '../../protocol/settings.ts';
import { ask } from '../kit/ask.ts';
import { useAttempt } from '../kit/attempt.tsx';
import { turnOff, turnOn } from '../kit/sites.ts';
import { duration, t } from '../kit/text.ts';

export function SiteRow({ origin, site }: { origin: string; site: Site }): JSX.Element {
  const { run, outcome } = useAttempt();
  // An imported site is enabled in the settings, but has no access from the browser yet.
  const granted = useSignal(true);
  const checkAccess = async (): Promise<void> => {
    granted.value = await browser.permissions.contains({ origins: [permissionFor(origin)] });
  };
  useEffect(() => void checkAccess(), [site]);

  const change = (to: Partial<Site>): Promise<void> => run(() => ask(changeSite, { origin, change: to }));
  const isOn = site.enabled && granted.value && !site.blocked;
  const toggle = (): Promise<void> => run(() => (isOn ? turnOff(origin) : turnOn(origin).then(checkAccess)));

  return (
    <li class="stack site" aria-label={origin}>
      <div class="row wrap">
        <h3 class="origin">{origin}</h3>
        <span class={`badge ${site.blocked ? 'bad' : isOn ? 'good' : ''}`}>
          {t(site.blocked ? 'siteBlocked' : isOn ? 'siteOn' : 'siteOff')}
        </span>
        <span class="grow" />
        <button type="button" class="quiet" onClick={toggle}>
          {t(site.blocked ? 'unblock' : isOn ? 'turnOff' : 'turnOn')}
        </button>
        {!site.blocked && (
          <button type="button" class="quiet" onClick={() => change({ blocked: true, remembered: [], standing: null })}>
            {t('block')}
          </button>
        )}
        <button type="button" class="quiet" onClick={() => run(() => ask(forgetSite, { origin }))}>
          {t('remove')}
        </button>
      </div>
      {site.remembered.map((decision) => (
        <div key={`${decision.scheme} ${decision.topOrigin} ${decision.audiences}`} class="row spread small">
          <p>
            {t(
              decision.scheme === 'dpop' ? 'sitesRememberedDpop' : 'sitesRemembered',
              decision.audiences.join(', '),
              duration(decision.minutes * 60_000, 'long'),
            )}{' '}
            {decision.topOrigin !== origin && t('inside', decision.topOrigin)}
          </p>
          <button
            type="button"
            class="quiet"
            onClick={() => change({ remembered: site.remembered.filter((other) => other !== decision) })}
          >
            {t('forget')}
          </button>
        </div>
      ))}
      {site.standing && (
        <div class="row spread small">
          <p>{t('dpopOn', site.standing.audiences.join(', '))}</p>
          <button type="button" class="quiet" onClick={() => change({ standing: null })}>
            {t('dpopStop')}
          </button>
        </div>
      )}
      {isOn && (
        <label class="row wrap small muted">
          {t('placementLabel')}
          <select
            value={site.placement}
            onChange={({ currentTarget }) =>
              change({ placement: currentTarget.value === 'joined' ? 'joined' : 'query' })
            }
          >
            <option value="query">{t('placementQuery')}</option>
            <option value="joined">{t('placementJoined')}</option>
          </select>
        </label>
      )}
      {outcome}
    </li>
  );
}
