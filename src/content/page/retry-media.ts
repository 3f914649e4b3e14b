// A player gives up at its first refusal, which is also how we learn that this machine's clock is wrong. An element does
// not tell its status, so its error is held back while the clock is in doubt, and is passed on if the clock was right.
import { keepListening } from '../listen.ts';
import { state, watchState } from './channel.ts';
import { matchOf } from './confirm.ts';
import { syncAfterRefusal } from './refusal.ts';

/** How long a failed request is taken to have lasted, when the browser has kept no timing of it. */
const ASSUMED_REQUEST_MS = 5000;

const examined = new WeakMap<Element, string>();
/** Each audience's offset, and when it last moved, on the clock of `performance`. */
const clocks = new Map<string, { offset: number; movedAt: number }>();

const sourceOf = ({ currentSrc, src }: HTMLMediaElement | HTMLImageElement): string => currentSrc || src;

function noteClocks(): void {
  const before = new Map(clocks);
  clocks.clear();
  for (const { id, audiences } of state.locks) {
    for (const { origin, clockOffset: offset } of audiences) {
      const last = before.get(id + origin) ?? { offset, movedAt: Number.NEGATIVE_INFINITY };
      clocks.set(id + origin, last.offset === offset ? last : { offset, movedAt: performance.now() });
    }
  }
}

function retryOnce(event: Event): void {
  const { target } = event;
  const element = target instanceof HTMLSourceElement ? target.parentElement : target;
  if (!event.isTrusted || !(element instanceof HTMLMediaElement || element instanceof HTMLImageElement)) return;
  const url = sourceOf(element);
  const match = matchOf({ url, authorization: null });
  if (!match || examined.get(element) === url) return;
  if (element instanceof HTMLMediaElement && element.readyState > element.HAVE_NOTHING) return;
  const sentAt = performance.getEntriesByName(url).at(-1)?.startTime ?? performance.now() - ASSUMED_REQUEST_MS;
  const clockHasMoved = (): boolean => (clocks.get(match.lock.id + match.audience.origin)?.movedAt ?? sentAt) > sentAt;
  if (match.audience.clockKnown && !clockHasMoved()) return;

  examined.set(element, url);
  event.stopImmediatePropagation();
  const wasPlaying = element instanceof HTMLMediaElement && !element.paused;
  void syncAfterRefusal(match).then(() => {
    // The page has moved on while we waited. A <source> is still owed its error when the next one is being tried.
    const movedOn = sourceOf(element) !== url;
    if (movedOn && target === element) return;
    if (movedOn || !clockHasMoved()) return void target?.dispatchEvent(new Event('error'));
    // Setting an attribute, even to the same value, makes an image load again.
    if (element instanceof HTMLImageElement) return element.setAttribute('src', element.getAttribute('src') ?? '');
    element.load();
    if (wasPlaying) element.play().catch(() => {});
  });
}

export function retryRefusedMedia(): void {
  watchState(noteClocks);
  keepListening(() => addEventListener('error', retryOnce, true));
}
