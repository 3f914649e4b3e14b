import { changeSite, forgetSite, getSettings, saveSettings } from '../../protocol/settings-endpoints.ts';
import { restored } from '../restore.ts';
import { serve } from '../serve.ts';
import { openedSettings, removeSite, writeSettings, writeSite } from '../settings-store.ts';

export function serveSettings(): void {
  serve(getSettings, () => restored.then(openedSettings));
  serve(saveSettings, (changes) => restored.then(() => writeSettings(changes)));
  serve(changeSite, ({ origin, change }) => restored.then(() => writeSite(origin, change)));
  serve(forgetSite, ({ origin }) => restored.then(() => removeSite(origin)));
}
