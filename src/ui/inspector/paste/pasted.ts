import { signal } from '@preact/signals';
import { Log, load } from '../log/log.ts';
import { openFile } from '../open-file.ts';
import { activeTab, showFailure } from '../state.ts';

/** A text area takes too long to lay out more, so a longer text opens as a file does. */
const MAX_PASTED_CHARACTERS = 100_000;

export const pastedText = signal('');
/** What the text holds. While a new text is read, the last result stays in sight. */
export const pasted = signal<{ log: Log; requests: number } | null>(null);

let isReading = false;

/** One reading at a time: of the keys pressed meanwhile, only the last text is read. */
async function read(): Promise<void> {
  if (isReading) return;
  isReading = true;
  for (let text: string | undefined; text !== pastedText.value; ) {
    text = pastedText.value;
    pasted.value?.log.close();
    const log = new Log('paste');
    const requests = await load(log, text).catch(showFailure);
    pasted.value = { log, requests: requests ?? 0 };
  }
  isReading = false;
}

export function inspectText(text: string): void {
  if (text.length > MAX_PASTED_CHARACTERS) return void openFile('the pasted text', text);
  pastedText.value = text;
  activeTab.value = 'paste';
  void read();
}

/** Call it once: pasting outside any field inspects the clipboard. */
export function acceptPastes(): void {
  document.addEventListener('paste', (event) => {
    const [file] = event.clipboardData?.files ?? [];
    const text = event.clipboardData?.getData('text/plain') ?? '';
    const field = event.target instanceof Element ? event.target.closest('input, textarea') : null;
    const isOurs = !field || (field.id === 'pasted' && (!!file || text.length > MAX_PASTED_CHARACTERS));
    if (!isOurs || !(file || text)) return;
    event.preventDefault();
    if (file) void openFile(file.name, file);
    else inspectText(text);
  });
}
