import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { useSignal } from '@preact/signals';
import { diffLines } from 'diff';
import { parse, stringify } from 'lossless-json';
import type { ComponentChild, JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { visible } from '../../diagnosis/visible.ts';
import type { Delivery } from '../../replay/transport.ts';
import type { Body, Header, HttpRequest, HttpResponse } from '../../traffic/exchange.ts';
import { headersAsText } from './editor.tsx';

const MAX_SHOWN_CHARACTERS = 100_000;

function indented(text: string): string {
  try {
    return /^\s*[[{]/.test(text) ? (stringify(parse(text), null, 2) ?? text) : text;
  } catch {
    return text;
  }
}

function bodyAsShown(body: Body): string {
  if (typeof body !== 'string') {
    return `[${body.length.toLocaleString('en')} bytes of binary data, SHA-256 ${bytesToHex(sha256(body)).slice(0, 16)}…]`;
  }
  if (body.length <= MAX_SHOWN_CHARACTERS) return indented(body);
  return `${body.slice(0, MAX_SHOWN_CHARACTERS)}\n[The rest is not shown.]`;
}

function messageText(firstLine: string, headers: readonly Header[], body: Body | null): string {
  const text = `${firstLine}\n${headersAsText(headers)}${body === null ? '' : `\n\n${bodyAsShown(body)}`}`;
  return `${text
    .trimEnd()
    .replaceAll('\r\n', '\n')
    .replace(/[^\n\t]+/g, visible)}\n`;
}

function requestText({ method, url, headers, body }: HttpRequest): string {
  return messageText(`${method} ${url}`, headers, body);
}

/** Headers are in lower case and sorted, so that two responses differ only where it matters. */
function responseText({ status, headers, body }: HttpResponse): string {
  const sorted = headers
    .map(([name, value]): Header => [name.toLowerCase(), value])
    .sort(([a], [b]) => a.localeCompare(b));
  return messageText(`Status ${status}`, sorted, body);
}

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
