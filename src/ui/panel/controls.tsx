import type { VNode } from 'preact';
import { NOTHING_LOOSE } from '../inspector/engine/loose.ts';
import { activeTab, showFailure } from '../inspector/state.ts';
import { Checkbox } from '../inspector/widgets/fields.tsx';
import { IconButton } from '../inspector/widgets/icon.tsx';
import { Empty } from '../inspector/widgets/layout.tsx';
import {
  isPaused,
  isPolling,
  keepsLog,
  liveLog,
  readUnfinished,
  scanStorage,
  storageNote,
  togglePause,
} from './live.ts';

function keepLog(keeps: boolean): void {
  keepsLog.value = keeps;
}

function showPaste(): void {
  activeTab.value = 'paste';
}

export function Controls(): VNode {
  const [icon, label] = isPaused.value ? (['resume', 'Resume'] as const) : (['pause', 'Pause'] as const);
  return (
    <>
      <IconButton icon={icon} label={label} onClick={togglePause} />
      <IconButton icon="clear" label="Clear" onClick={() => liveLog.clear()} />
    </>
  );
}

export function Switches(): VNode {
  return (
    <>
      <Checkbox
        label="Preserve log"
        title="Keep the log across navigation"
        checked={keepsLog.value}
        onChange={keepLog}
      />
      <button
        type="button"
        class="quiet"
        title="Look for tokens in the page’s local and session storage"
        onClick={() => scanStorage().catch(showFailure)}
      >
        Scan storage
      </button>
    </>
  );
}

export function Status(): VNode {
  return (
    <>
      {isPaused.value && <span class="toned warn">Paused</span>}
      {liveLog.loose.value !== NOTHING_LOOSE && <span role="status">{storageNote.value}</span>}
      {!isPolling.value && (
        <span>
          <button
            type="button"
            class="link"
            title="Open sockets, streams and unanswered requests show only in DevTools’ whole log, which is slow to read"
            onClick={readUnfinished}
          >
            Refresh unfinished requests
          </button>
        </span>
      )}
    </>
  );
}

export function NoTraffic(): VNode {
  return (
    <Empty title={isPaused.value ? 'Recording is paused' : 'No tokens seen yet'}>
      <p>
        Requests that carry a token, receive one, or get a 401 or 403 appear here. Those made before DevTools opened do
        not.
      </p>
      <div class="row wrap">
        {isPaused.value ? (
          <button type="button" onClick={togglePause}>
            Resume recording
          </button>
        ) : (
          <button type="button" onClick={() => chrome.devtools.inspectedWindow.reload({})}>
            Reload the page
          </button>
        )}
        <button type="button" onClick={showPaste}>
          Paste a token
        </button>
      </div>
    </Empty>
  );
}
