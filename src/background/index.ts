import { getSettings, saveSettings } from '../protocol/settings-endpoints.ts';
import { serve } from './serve.ts';
import { loadSettings, openedSettings, writeSettings } from './settings-store.ts';

const ready = loadSettings();
serve(getSettings, () => ready.then(openedSettings));
serve(saveSettings, (changes) => ready.then(() => writeSettings(changes)));

const features = import.meta.glob<{ listen(): void }>('./*/listen.ts', { eager: true });
for (const feature of Object.values(features)) feature.listen();
