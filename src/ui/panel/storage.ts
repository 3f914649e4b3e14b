import { signal } from '@preact/signals';
import * as v from 'valibot';
import { evaluate } from '../devtools/evaluate.ts';
import { engine } from '../inspector/engine/client.ts';
import { counted } from '../inspector/report/labels.ts';
import { activeTab } from '../inspector/state.ts';
import { liveLog } from './live.ts';

const Items = v.array(v.tuple([v.string(), v.string()]));

/** What the last scan found, in a few words. */
export const storageNote = signal('');

function readStorage(): unknown {
  const areas = { localStorage, sessionStorage };
  return Object.entries(areas).flatMap(([area, storage]) =>
    // By index: a key such as "length" is not among the object's own entries.
    Array.from({ length: storage.length }, (_, index) => {
      const key = storage.key(index) ?? '';
      return [`${area}: ${key.slice(0, 200)}`, `${key}\n\n${storage.getItem(key)}`];
    }),
  );
}

export async function scanStorage(): Promise<void> {
  const items = await evaluate(readStorage);
  if (!v.is(Items, items)) throw new Error('The page has replaced its storage, so it cannot be read.');
  await liveLog.showLoose(() => engine.inStorage(items));
  const loose = liveLog.loose.value;
  storageNote.value = `${counted(loose.tokens.length, 'token')} in ${counted(items.length, 'storage key')}`;
  if (loose.tokens.length > 0) activeTab.value = 'tokens';
}
