import { useSignal } from '@preact/signals';
import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import { approvePrompt, denyPrompt, type PromptView } from '../../protocol/lock-endpoints.ts';
import { DEFAULT_LOCK_MINUTES, LOCK_MINUTES } from '../../protocol/settings.ts';
import { ask } from '../kit/ask.ts';
import { useAttempt } from '../kit/attempt.tsx';
import { Logo } from '../kit/page.tsx';
import { requestAccess } from '../kit/sites.ts';
import { duration, t } from '../kit/text.ts';

/** A click or a key that was meant for the page must not land on Approve. */
const ARMING_MS = 500;

const WORDING = {
  'app-lock': {
    title: 'approvalTitle',
    explanation: 'approvalExplanation',
    audiences: 'approvalAudiences',
    safety: 'approvalSafety',
  },
  dpop: {
    title: 'approvalDpopTitle',
    explanation: 'approvalDpopExplanation',
    audiences: 'approvalDpopAudiences',
    safety: 'approvalDpopSafety',
  },
} as const;

function Request({ scheme, origin, topOrigin, incognito, audiences, reason }: PromptView): JSX.Element {
  return (
    <dl class="card stack">
      <div>
        <dt>{t('approvalSite')}</dt>
        <dd class="origin asker">{origin}</dd>
        {topOrigin !== origin && <dd>{t('inside', topOrigin)}</dd>}
        {incognito && <dd>{t('approvalPrivate')}</dd>}
      </div>
      <div>
        <dt>{t(WORDING[scheme].audiences)}</dt>
        {audiences.map((audience) => (
          <dd key={audience} class="origin">
            {audience}
          </dd>
        ))}
      </div>
      {reason && (
        <div>
          <dt>{t('approvalReason')}</dt>
          <dd class="reason">
            <q dir="auto">{reason}</q>
          </dd>
        </div>
      )}
    </dl>
  );
}

interface Props {
  promptId: string;
  prompt: PromptView;
  /** The browser has not yet granted access to every audience. */
  browserWillAsk: boolean;
}

export function Approval({ promptId, prompt, browserWillAsk }: Props): JSX.Element {
  const wording = WORDING[prompt.scheme];
  const armed = useSignal(false);
  const minutes = useSignal<(typeof LOCK_MINUTES)[number]>(DEFAULT_LOCK_MINUTES);
  const remember = useSignal(false);
  const { run, outcome } = useAttempt();

  const deny = (block: boolean): Promise<void> => run(() => ask(denyPrompt, { promptId, block }));
  const approve = (): Promise<void> =>
    run(async () => {
      if (!(await requestAccess(prompt.audiences))) throw new Error(t('approvalAccessRefused'));
      await ask(approvePrompt, { promptId, minutes: minutes.value, remember: remember.value });
    });

  useEffect(() => {
    setTimeout(() => {
      armed.value = true;
    }, ARMING_MS);
    addEventListener('keydown', ({ key }) => key === 'Escape' && deny(false));
  }, []);

  return (
    <>
      <main class="stack">
        <div class="row">
          <Logo size={32} />
          <h1>{t(wording.title)}</h1>
        </div>
        <p>{t(wording.explanation)}</p>
        <Request {...prompt} />
        <p class="notice good">{t(wording.safety)}</p>
      </main>
      <footer class="stack">
        <div class="row spread wrap">
          <label class="row">
            {t('approvalDuration')}
            <select
              value={minutes.value}
              onChange={({ currentTarget }) => {
                minutes.value = LOCK_MINUTES[currentTarget.selectedIndex] ?? DEFAULT_LOCK_MINUTES;
              }}
            >
              {LOCK_MINUTES.map((choice) => (
                <option key={choice} value={choice}>
                  {duration(choice * 60_000, 'long')}
                </option>
              ))}
            </select>
          </label>
          {!prompt.incognito && (
            <label class="row">
              <input
                type="checkbox"
                checked={remember.value}
                onChange={({ currentTarget }) => {
                  remember.value = currentTarget.checked;
                }}
              />
              {t('approvalRemember')}
            </label>
          )}
        </div>
        <p class="muted small">{t('approvalEnds')}</p>
        {browserWillAsk && <p class="small">{t('approvalPromptHint')}</p>}
        {outcome}
        <div class="row decision">
          <button type="button" onClick={() => deny(false)}>
            {t('deny')}
          </button>
          <button type="button" class="primary" disabled={!armed.value} onClick={approve}>
            {t('approve')}
          </button>
        </div>
        {prompt.offerBlock && (
          <button type="button" class="quiet" onClick={() => deny(true)}>
            {t('approvalBlock')}
          </button>
        )}
      </footer>
    </>
  );
}
