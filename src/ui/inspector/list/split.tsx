import { signal } from '@preact/signals';
import type { ComponentChildren, TargetedPointerEvent, VNode } from 'preact';

/** The list's share, in percent. */
const share = signal(38);
const KEY_STEPS: Record<string, number> = { ArrowLeft: -4, ArrowUp: -4, ArrowRight: 4, ArrowDown: 4 };

function resize(percent: number): void {
  share.value = Math.round(Math.max(15, Math.min(80, percent)));
}

function drag({ currentTarget: handle, pointerId, clientX, clientY }: TargetedPointerEvent<HTMLElement>): void {
  const whole = handle.parentElement?.getBoundingClientRect();
  if (!whole || !handle.hasPointerCapture(pointerId)) return;
  const isStacked = handle.offsetWidth > handle.offsetHeight;
  resize(100 * (isStacked ? (clientY - whole.top) / whole.height : (clientX - whole.left) / whole.width));
}

/** A list with its detail beside it, or below it in a narrow dock. */
export function Split({ list, detail }: { list: ComponentChildren; detail: ComponentChildren }): VNode {
  return (
    <div class={detail ? 'split has-detail' : 'split'} style={{ '--share': `${share.value}%` }}>
      <div class="split-list">{list}</div>
      {detail && (
        <>
          <hr
            class="split-handle"
            tabIndex={0}
            aria-label="Size of the list"
            aria-valuenow={share.value}
            onPointerDown={(event) => event.currentTarget.setPointerCapture(event.pointerId)}
            onPointerMove={drag}
            onKeyDown={({ key }) => resize(share.value + (KEY_STEPS[key] ?? 0))}
          />
          <div class="split-detail">{detail}</div>
        </>
      )}
    </div>
  );
}
