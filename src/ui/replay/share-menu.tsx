import { useSignal } from '@preact/signals';
import type { JSX } from 'preact';
import { useId, useRef } from 'preact/hooks';
import { ShareChoices, type ShareProps } from './share-choices.tsx';
import './share-menu.css';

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
