import { useSignal } from '@preact/signals';
import { diffLines } from 'diff';
import type { ComponentChild, JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Delivery } from '../../replay/transport.ts';
import type { HttpResponse } from '../../traffic/exchange.ts';
import { requestText, responseText } from './message-text.ts';

const VIEWS = ['Response', 'Compare with original', 'Request as sent'] as const;
const DIFF_TIMEOUT_MS = 300;

function comparison(original: HttpResponse | null, replayed: HttpResponse): ComponentChild {
  if (!original) return 'The capture holds no response to compare with.';
  const [before, after] = [responseText(original), responseText(replayed)];
  const changes = diffLines(before, after, { timeout: DIFF_TIMEOUT_MS }) ?? [
    { value: before, removed: true, added: false },
    { value: after, removed: false, added: true },
  ];
  return changes.map(({ value, added, removed }, at) => {
    const Tag = added ? 'ins' : removed ? 'del' : 'span';
    return <Tag key={at}>{value.replace(/^(?=[\s\S])/gm, added ? '+ ' : removed ? '− ' : '  ')}</Tag>;
  });
}

export function Detail({ delivery, original }: { delivery: Delivery; original: HttpResponse | null }): JSX.Element {
  const chosen = useSignal<(typeof VIEWS)[number]>('Response');
  const view = chosen.value;
  const content = useMemo(() => {
    if (view === 'Compare with original') return comparison(original, delivery.response);
    return view === 'Response' ? responseText(delivery.response) : requestText(delivery.sent);
  }, [view, delivery, original]);

  return (
    <div class="replay-detail stack tight">
      <div class="row wrap">
        {VIEWS.map((name) => (
          <button
            key={name}
            type="button"
            class="quiet"
            aria-pressed={name === view}
            onClick={() => {
              chosen.value = name;
            }}
          >
            {name}
          </button>
        ))}
        {view === 'Compare with original' && original && <span class="muted">− original, + replayed</span>}
      </div>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it */}
      <pre tabIndex={0}>{content}</pre>
      {delivery.truncated && view !== 'Request as sent' && <p class="muted">Only the start of the body was read.</p>}
      {view === 'Compare with original' && original?.body === null && (
        <p class="muted">The capture holds no body for the original.</p>
      )}
    </div>
  );
}
