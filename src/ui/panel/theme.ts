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
