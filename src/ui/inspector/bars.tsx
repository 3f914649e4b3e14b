import type { VNode } from 'preact';
import { closeFile } from './open-file.ts';
import { Problems } from './paste/result.tsx';
import { abridged, counted, labelOf, shown } from './report/labels.ts';
import { compared, failure, openedFile } from './state.ts';
import { IconButton } from './widgets/icon.tsx';

function dismissFailure(): void {
  failure.value = null;
}

export function endComparison(): void {
  compared.value = [];
}

/** What concerns every tab: a failure, and a comparison that waits for its second token. */
export function Notices(): VNode {
  const [picked, second] = compared.value;
  return (
    <>
      {failure.value && (
        <div class="message-bar bad" role="alert">
          {shown(failure.value)}
          <IconButton icon="close" label="Dismiss" onClick={dismissFailure} />
        </div>
      )}
      {picked && !second && (
        <div class="message-bar" role="status">
          <span>
            Press Compare on another token to compare it with {labelOf(picked)} <code>{abridged(picked.raw)}</code>
          </span>
          <IconButton icon="close" label="Cancel the comparison" onClick={endComparison} />
        </div>
      )}
    </>
  );
}

export function FileBar({ isOverLive }: { isOverLive: boolean }): VNode | null {
  if (!openedFile.value) return null;
  const { name, log, requests } = openedFile.value;
  return (
    <>
      <div class="message-bar" role="status">
        <span>
          {requests === null ? 'Reading' : 'Showing'} <strong>{shown(name, 100)}</strong>
          {requests === null ? '…' : requests > 0 && `, with ${counted(requests, 'request')}`}
        </span>
        <button type="button" class="quiet" onClick={closeFile}>
          {isOverLive ? 'Back to live traffic' : 'Close'}
        </button>
      </div>
      <Problems problems={log.loose.value.problems} />
    </>
  );
}
