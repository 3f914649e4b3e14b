// Lets a developer have a site's requests signed with DPoP, though the site never asks for a lock.
import { useSignal } from '@preact/signals';
import type { JSX } from 'preact';
import { webOrigin } from '../../lock/origins.ts';
import { LIMITS } from '../../protocol/limits.ts';
import { changeSite, type Standing } from '../../protocol/settings.ts';
import { ask } from '../kit/ask.ts';
import { useAttempt } from '../kit/attempt.tsx';
import { startStanding } from '../kit/sites.ts';
import { t } from '../kit/text.ts';
import { readDeclared, toAudience } from './declared-audiences.ts';
import { givingWay } from './site-switch.tsx';

interface Props {
  origin: string;
  tabId: number;
  standing: Standing | null;
  onChange(): Promise<void>;
}

/** A whole URL, such as a token endpoint's, stands for its origin. */
function chosenIn(form: HTMLFormElement): string[] {
  const entries =
    new FormData(form)
      .getAll('audience')
      .join(' ')
      .match(/[^\s,]+/g) ?? [];
  const audiences = new Set(
    entries.map((entry) => {
      const audience = toAudience(webOrigin(entry.includes('://') ? entry : `https://${entry}`) ?? '');
      if (!audience) throw new Error(t('dpopBadAddress', entry));
      return audience;
    }),
  );
  if (audiences.size === 0) throw new Error(t('dpopNone'));
  if (audiences.size > LIMITS.audiencesPerLock) throw new Error(t('dpopTooMany', LIMITS.audiencesPerLock));
  return [...audiences];
}

export function SignDpop({ origin, tabId, standing, onChange }: Props): JSX.Element {
  const { run, outcome } = useAttempt();
  /** Null until the form is opened. The page supplies these, so none is ticked for the user. */
  const offered = useSignal<string[] | null>(null);

  async function open(): Promise<void> {
    const { audiences = [], called = [] } = (await readDeclared(tabId, origin)) ?? {};
    offered.value = [...new Set([...audiences, ...called, origin])];
  }

  function start(event: SubmitEvent): void {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    void run(async () => {
      await givingWay(startStanding(origin, { scheme: 'dpop', audiences: chosenIn(form) }));
      await onChange();
      offered.value = null;
    });
  }

  const stop = (): Promise<void> => run(() => ask(changeSite, { origin, change: { standing: null } }).then(onChange));

  if (standing) {
    return (
      <div class="stack tight dpop">
        <div class="row spread">
          <p class="small">{t('dpopOn', standing.audiences.join(', '))}</p>
          <button type="button" onClick={stop}>
            {t('dpopStop')}
          </button>
        </div>
        {outcome}
      </div>
    );
  }
  if (!offered.value) {
    return (
      <div class="dpop">
        <button type="button" onClick={open}>
          {t('dpopStart')}
        </button>
      </div>
    );
  }
  return (
    <form class="card stack dpop" aria-labelledby="dpop-title" onSubmit={start}>
      <strong id="dpop-title">{t('dpopStart')}</strong>
      <p class="muted small">{t('dpopHint')}</p>
      <fieldset class="stack tight small">
        <legend class="muted">{t('dpopSeen')}</legend>
        {offered.value.map((audience) => (
          <label key={audience} class="audiences">
            <input type="checkbox" name="audience" value={audience} />
            <span class="origin">{audience}</span>
          </label>
        ))}
      </fieldset>
      <label class="stack tight small">
        <span class="muted">{t('dpopTyped')}</span>
        <input type="text" name="audience" placeholder={t('dpopPlaceholder')} spellcheck={false} ref={focus} />
      </label>
      <p class="small">{t('dpopWarning')}</p>
      {outcome}
      <button type="submit" class="primary">
        {t('dpopSubmit')}
      </button>
    </form>
  );
}

/** The button that opened the form is gone, and the keyboard needs a place. */
function focus(input: HTMLInputElement | null): void {
  input?.focus();
}
