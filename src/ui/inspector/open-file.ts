import { batch } from '@preact/signals';
import { MAX_FILE_BYTES, tooLarge } from '../../traffic/limits.ts';
import { only } from './list/selection.ts';
import { Log, load } from './log/log.ts';
import { activeTab, failure, messageOf, openedFile, showFailure } from './state.ts';

export function closeFile(): void {
  openedFile.value?.log.close();
  openedFile.value = null;
}

function showWhatItHolds(log: Log): void {
  const [rows, tokens] = [log.rows.value, log.tokens()];
  if (rows.length === 1 && rows[0]) log.selectedRequests.value = only(rows[0].id);
  if (tokens.length === 1 && tokens[0]) log.selectedTokens.value = only(tokens[0].id);
  if (rows.length === 0 && activeTab.value === 'requests') activeTab.value = 'tokens';
}

/** Shows a file, or a long text, in the two lists. */
export async function openFile(name: string, input: Blob | string): Promise<void> {
  if (typeof input !== 'string' && input.size > MAX_FILE_BYTES) return showFailure(tooLarge(name));
  closeFile();
  const log = new Log('file');
  batch(() => {
    failure.value = null;
    openedFile.value = { name, log, requests: null };
    activeTab.value = 'requests';
  });
  try {
    const requests = await load(log, input);
    if (log.isClosed) return;
    openedFile.value = { name, log, requests };
    showWhatItHolds(log);
  } catch (error) {
    if (log.isClosed) return;
    closeFile();
    showFailure(`${name} could not be read. ${messageOf(error)}`);
  }
}

/** Call it once: a file dropped anywhere on the page is opened. */
export function acceptDrops(): void {
  const mark = (isOver: boolean) => document.body.classList.toggle('dropping', isOver);
  addEventListener('dragover', (event) => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    mark(true);
  });
  addEventListener('dragleave', ({ relatedTarget }) => relatedTarget || mark(false));
  addEventListener('drop', (event) => {
    const [file, ...others] = event.dataTransfer?.files ?? [];
    mark(false);
    if (!file) return;
    event.preventDefault();
    void openFile(file.name, file);
    if (others.length > 0) showFailure('One file is shown at a time, so only the first was opened.');
  });
}
