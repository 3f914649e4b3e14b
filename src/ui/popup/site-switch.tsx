import { useSignal } from '@preact/signals';
import type { JSX } from 'preact';
import type { SiteState } from '../../protocol/lock-endpoints.ts';
import { useAttempt } from '../kit/attempt.tsx';
import { turnOff, turnOn } from '../kit/sites.ts';
import { t } from '../kit/text.ts';
import type { Declared } from './declared-audiences.ts';

const STATES = {
  on: { tone: 'good', badge: 'siteOn', hint: 'siteOnHint', action: 'turnOff' },
  off: { tone: '', badge: 'siteOff', hint: 'siteOffHint', action: 'turnOn' },
  blocked: { tone: 'bad', badge: 'siteBlocked', hint: 'siteBlockedHint', action: 'unblock' },
  insecure: { tone: 'warn', badge: 'siteOff', hint: 'siteInsecureHint', action: null },
} as const;

interface Props extends SiteState {
  declared?: Declared | undefined;
  onChange(): Promise<void>;
}

/** An answer that takes this long is waiting for the user. */
const PROMPT_SHOWN_MS = 700;

/** Firefox puts its prompt where the popup is, and leaves the popup open. The worker finishes without us. */
export function givingWay(asking: Promise<void>): Promise<void> {
  const timer = import.meta.env.FIREFOX ? setTimeout(() => window.close(), PROMPT_SHOWN_MS) : undefined;
  return asking.finally(() => clearTimeout(timer));
}

export function SiteSwitch({ origin, state, declared, onChange }: Props): JSX.Element {
  const { tone, badge, hint, action } = STATES[state];
  const { run, outcome } = useAttempt();
  const withAudiences = useSignal(true);
  const offered = state === 'off' ? declared : undefined;
  const audiences = offered?.audiences ?? [];

  const toggle = (): Promise<void> =>
    run(async () => {
      await (state === 'on' ? turnOff(origin) : givingWay(turnOn(origin, withAudiences.value ? audiences : [])));
      await onChange();
    });

  return (
    <div class="stack site">
      <div class="row spread">
        <span class="origin">{origin}</span>
        <span class={`badge ${tone}`}>{t(badge)}</span>
      </div>
      <div class="row spread">
        <p class="muted small">{t(hint)}</p>
        {action && (
          <button type="button" class={state === 'off' ? 'primary' : ''} onClick={toggle}>
            {t(action)}
          </button>
        )}
      </div>
      {audiences.length > 0 && (
        <label class="notice small audiences">
          <input
            type="checkbox"
            checked={withAudiences.value}
            onChange={({ currentTarget }) => {
              withAudiences.value = currentTarget.checked;
            }}
          />
          <span class="stack tight">
            {t('siteAudiences')}
            {audiences.map((audience) => (
              <span key={audience} class="origin">
                {audience}
              </span>
            ))}
          </span>
        </label>
      )}
      {offered?.ignored && <p class="muted small">{t('siteAudiencesIgnored')}</p>}
      {state === 'off' && <p class="muted small">{t('sitePromptHint')}</p>}
      {outcome}
    </div>
  );
}
