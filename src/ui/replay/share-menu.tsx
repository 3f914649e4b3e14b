import { useSignal } from '@preact/signals';
import type { JSX } from 'preact';
import { useEffect, useId, useRef } from 'preact/hooks';
import { withFreshConfirmations } from '../../replay/refresh.ts';
import type { Exchange } from '../../traffic/exchange.ts';
import { redactExchanges } from '../../traffic/redact/exchanges.ts';
import { describeLeftIn, type LeftIn } from '../../traffic/redact/random.ts';
import { FORMS, type Form } from '../../traffic/write/forms.ts';
import { copyText } from '../inspector/widgets/copy.tsx';
import { useAttempt } from '../kit/attempt.tsx';
import { LOCK_ONLY } from './panel-keys.ts';
import './share-menu.css';

const DOWNLOAD_START_MS = 60_000;

function saveFile(name: string, json: string): void {
  const href = URL.createObjectURL(new Blob([json], { type: 'application/octet-stream' }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_START_MS);
}

const COMMANDS: Form[] = ['curl', 'cmd', 'powershell', 'fetch'];

const SECRETS = {
  redacted: ['Redacted', 'Blanks signatures, cookies, passwords and keys. Claims stay readable.'],
  kept: ['With secrets', 'Whoever gets it can act as you until the tokens expire.'],
  fresh: ['With secrets and a fresh confirmation', 'From the live lock. It soon lapses.'],
} as const;
type Secrets = keyof typeof SECRETS;

function LeftInList({ leftIn }: { leftIn: LeftIn }): JSX.Element {
  const list = useRef<HTMLDivElement>(null);
  // In a low panel, the list is below the menu's edge.
  useEffect(() => {
    list.current?.scrollIntoView({ block: 'nearest' });
  }, [leftIn]);
  return (
    <div class="share-left-in small" ref={list}>
      <p>{describeLeftIn(leftIn)}</p>
      {leftIn.listed.length > 0 && (
        <ul>
          {leftIn.listed.map(({ place, hint }, index) => (
            <li key={index}>
              {place}: <code>{hint}</code>
            </li>
          ))}
        </ul>
      )}
    </div>
  );
}

export interface ShareProps {
  selected: Exchange[];
  all: () => Exchange[];
}

function ShareChoices({ selected, all }: ShareProps): JSX.Element {
  const secrets = useSignal<Secrets>('redacted');
  const leftIn = useSignal<LeftIn | null>(null);
  const { run, outcome } = useAttempt();
  const group = useId();
  const isRedacted = secrets.value === 'redacted';
  const manner = SECRETS[secrets.value][0].toLowerCase();

  async function shared(exchanges: Exchange[]): Promise<Exchange[]> {
    leftIn.value = null;
    if (exchanges.length === 0) throw new Error('There are no requests yet.');
    if (!isRedacted) return secrets.value === 'fresh' ? withFreshConfirmations(exchanges, LOCK_ONLY) : exchanges;
    const redaction = redactExchanges(exchanges);
    leftIn.value = redaction.leftIn();
    return redaction.exchanges;
  }

  const copy = (form: Form) => (): Promise<void> =>
    run(async () => {
      const isCopied = copyText(FORMS[form].write(await shared(selected)));
      if (!isCopied) throw new Error('The browser refused to copy. Try again, or export a HAR.');
    }, `Copied, ${manner}.`);
  const save = (exchanges: () => Exchange[]) => (): Promise<void> =>
    run(async () => {
      const name = isRedacted ? 'countersign-redacted.har' : 'countersign-with-secrets.har';
      saveFile(name, FORMS.har.write(await shared(exchanges())));
    }, `Exported, ${manner}.`);

  return (
    <>
      <fieldset class="stack tight">
        <legend class="visually-hidden">Secrets</legend>
        {Object.entries(SECRETS).map(([value, [label, meaning]]) => (
          <label key={value}>
            <input
              type="radio"
              name={group}
              value={value}
              checked={secrets.value === value}
              onChange={() => {
                secrets.value = value as Secrets;
                leftIn.value = null;
              }}
            />
            <span>
              {label}
              <span class="muted small">{meaning}</span>
            </span>
          </label>
        ))}
      </fieldset>
      <div class="share-actions">
        {COMMANDS.map((form) => (
          <button key={form} type="button" class="quiet" disabled={selected.length === 0} onClick={copy(form)}>
            Copy as {FORMS[form].label}
          </button>
        ))}
      </div>
      <div class="share-actions">
        <button type="button" class="quiet" disabled={selected.length === 0} onClick={save(() => selected)}>
          Export selected as HAR
        </button>
        <button type="button" class="quiet" onClick={save(all)}>
          Export the list as HAR
        </button>
      </div>
      {outcome}
      <div aria-live="polite">{leftIn.value && <LeftInList leftIn={leftIn.value} />}</div>
    </>
  );
}

/** The choices are made anew each time it opens, so keeping secrets never becomes the default. */
export function ShareMenu(props: ShareProps): JSX.Element {
  const id = useId();
  const opener = useRef<HTMLButtonElement>(null);
  const corner = useSignal<{ '--x': string; '--y': string } | null>(null);

  function onBeforeToggle({ newState }: ToggleEvent): void {
    const box = newState === 'open' ? opener.current?.getBoundingClientRect() : undefined;
    corner.value = box ? { '--x': `${box.left}px`, '--y': `${box.bottom + 4}px` } : null;
  }

  // DevTools takes Escape for its drawer, so the popover would not close by itself.
  function onKeyDown(event: KeyboardEvent): void {
    if (event.key !== 'Escape' || !corner.value) return;
    event.stopPropagation();
    document.getElementById(id)?.hidePopover();
  }

  return (
    <>
      <button type="button" class="quiet" ref={opener} popovertarget={id} aria-haspopup="dialog" onKeyDown={onKeyDown}>
        Share…
      </button>
      <div
        id={id}
        popover="auto"
        role="dialog"
        aria-label="Share"
        class="share-menu"
        style={corner.value ?? {}}
        onBeforeToggle={onBeforeToggle}
        onKeyDown={onKeyDown}
      >
        {corner.value && <ShareChoices {...props} />}
      </div>
    </>
  );
}
