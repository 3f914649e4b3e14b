import { useSignal } from '@preact/signals';
import type { JSX } from 'preact';
import browser from 'webextension-polyfill';
import type { SiteState } from '../../protocol/lock-endpoints.ts';
import { useAttempt } from '../kit/attempt.tsx';
import { turnOff, turnOn } from '../kit/sites.ts';
import { t } from '../kit/text.ts';

const STATES = {
  on: { tone: 'good', badge: 'siteOn', hint: 'siteOnHint', action: 'turnOff' },
  off: { tone: '', badge: 'siteOff', hint: 'siteOffHint', action: 'turnOn' },
  blocked: { tone: 'bad', badge: 'siteBlocked', hint: 'siteBlockedHint', action: 'unblock' },
  insecure: { tone: 'warn', badge: 'siteOff', hint: 'siteInsecureHint', action: null },
} as const;

interface Props extends SiteState {
  tabId: number;
  onChange(): Promise<void>;
}

export function SiteSwitch({ origin, state, tabId, onChange }: Props): JSX.Element {
  const { tone, badge, hint, action } = STATES[state];
  const { run, outcome } = useAttempt();
  const needsReload = useSignal(false);

  const toggle = (): Promise<void> =>
    run(async () => {
      await (state === 'on' ? turnOff(origin) : turnOn(origin));
      // The script joins a page only as it loads.
      needsReload.value = state === 'off';
      await onChange();
    });
  const reload = (): void => {
    needsReload.value = false;
    void browser.tabs.reload(tabId);
  };

  return (
    <div class="stack site">
      <div class="row spread">
        <span class="origin">{origin}</span>
        <span class={`badge ${tone}`}>{t(badge)}</span>
      </div>
      <div class="row spread">
        <p class="muted small">{t(needsReload.value ? 'siteReloadHint' : hint)}</p>
        {action && (
          <button
            type="button"
            class={state === 'off' || needsReload.value ? 'primary' : ''}
            onClick={needsReload.value ? reload : toggle}
          >
            {t(needsReload.value ? 'reload' : action)}
          </button>
        )}
      </div>
      {outcome}
    </div>
  );
}
