import { mountInspector } from '../inspector/inspector.tsx';
import { Controls, NoTraffic, Status, Switches } from './controls.tsx';
import { followTraffic, liveLog } from './live.ts';
import { pageWallets } from './wallets.ts';

type Listener = (theme: string) => void;

/** Each browser reports a change in its own way. */
interface Themed {
  themeName: string;
  setThemeChangeHandler?(listener: Listener): void;
  onThemeChanged?: { addListener(listener: Listener): void };
}

function apply(theme: string): void {
  document.documentElement.dataset.theme = theme === 'dark' ? 'dark' : 'light';
}

export function followTheme(): void {
  const panels: Themed = chrome.devtools.panels;
  apply(panels.themeName);
  panels.setThemeChangeHandler?.(apply);
  panels.onThemeChanged?.addListener(apply);
}

followTheme();
mountInspector({
  live: { log: liveLog, controls: <Controls />, switches: <Switches />, status: <Status />, empty: <NoTraffic /> },
  wallets: pageWallets,
});
followTraffic();
