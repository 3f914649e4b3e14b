import { lockFor } from './plan.ts';
import { syncAfterRefusal } from './refusal.ts';

const retried = new WeakMap<Element, string>();

const sourceOf = ({ currentSrc, src }: HTMLMediaElement | HTMLImageElement): string => currentSrc || src;

/** A player gives up at its first refusal, which is also how we learn that this machine's clock is wrong. */
function retryOnce(event: Event): void {
  const { target } = event;
  const element = target instanceof HTMLSourceElement ? target.parentElement : target;
  if (!(element instanceof HTMLMediaElement || element instanceof HTMLImageElement)) return;
  const url = sourceOf(element);
  const lock = lockFor({ url, authorization: null });
  if (!lock || lock.clockOffset === 0 || retried.get(element) === url) return;
  if (element instanceof HTMLMediaElement && element.readyState > element.HAVE_NOTHING) return;

  retried.set(element, url);
  event.stopImmediatePropagation();
  const wasPlaying = element instanceof HTMLMediaElement && !element.paused;
  void syncAfterRefusal(lock.id).then(() => {
    // The page has moved on while we waited.
    if (sourceOf(element) !== url) return;
    // Setting an attribute, even to the same value, makes an image load again.
    if (element instanceof HTMLImageElement) return element.setAttribute('src', element.getAttribute('src') ?? '');
    element.load();
    if (wasPlaying) element.play().catch(() => {});
  });
}

export function retryRefusedMedia(): void {
  addEventListener('error', retryOnce, true);
}
