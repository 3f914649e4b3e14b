import type { ComponentChildren, TargetedKeyboardEvent, VNode } from 'preact';
import { useEffect, useId, useRef } from 'preact/hooks';

interface Props<Name> {
  label: string;
  tabs: readonly (readonly [name: Name, title: string])[];
  active: Name;
  onChange(name: Name): void;
  before?: ComponentChildren;
  after?: ComponentChildren;
  /** The active tab's content. */
  children: ComponentChildren;
}

export function Tabs<Name extends string>({ label, tabs, active, onChange, ...slots }: Props<Name>): VNode {
  const prefix = useId();
  const before = useRef(active);
  useEffect(() => {
    // A button that opens another tab is removed with the old one, so the focus that it had moves to the new tab.
    const isLost = before.current !== active && document.activeElement === document.body && document.hasFocus();
    if (isLost) document.getElementById(`${prefix}-${active}`)?.focus();
    before.current = active;
  }, [active]);

  function onKeyDown({ key, currentTarget }: TargetedKeyboardEvent<HTMLElement>): void {
    const at = tabs.findIndex(([name]) => name === active);
    const target = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[key];
    if (target === undefined) return;
    const index = (target + tabs.length) % tabs.length;
    onChange(tabs[index]?.[0] ?? active);
    currentTarget.querySelectorAll('button')[index]?.focus();
  }

  return (
    <div class="pane">
      <div class="tab-bar">
        {slots.before}
        <div role="tablist" aria-label={label} onKeyDown={onKeyDown}>
          {tabs.map(([name, title]) => (
            <button
              key={name}
              id={`${prefix}-${name}`}
              type="button"
              role="tab"
              aria-selected={name === active}
              tabIndex={name === active ? 0 : -1}
              onClick={() => onChange(name)}
            >
              {title}
            </button>
          ))}
        </div>
        <div class="tab-bar-end">{slots.after}</div>
      </div>
      <div class="pane" role="tabpanel" aria-labelledby={`${prefix}-${active}`}>
        {slots.children}
      </div>
    </div>
  );
}
