import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export type BrowserName = 'chromium' | 'firefox';

interface Places {
  label: string;
  setting: string;
  commands: string[];
  macApps: string[];
  windowsPaths: string[];
  install: { debian: string; darwin: string; win32: string };
}

const PLACES: Record<BrowserName | 'nginx', Places> = {
  chromium: {
    label: 'chromium browser',
    setting: 'COUNTERSIGN_CHROMIUM',
    commands: ['google-chrome', 'google-chrome-stable', 'chromium', 'chromium-browser', 'microsoft-edge'],
    macApps: [
      'Google Chrome.app/Contents/MacOS/Google Chrome',
      'Chromium.app/Contents/MacOS/Chromium',
      'Microsoft Edge.app/Contents/MacOS/Microsoft Edge',
    ],
    windowsPaths: [
      'Google/Chrome/Application/chrome.exe',
      'Chromium/Application/chrome.exe',
      'Microsoft/Edge/Application/msedge.exe',
    ],
    install: { debian: 'chromium', darwin: '--cask google-chrome', win32: 'Google.Chrome' },
  },
  firefox: {
    label: 'firefox browser',
    setting: 'COUNTERSIGN_FIREFOX',
    commands: ['firefox-esr', 'firefox'],
    macApps: ['Firefox.app/Contents/MacOS/firefox'],
    windowsPaths: ['Mozilla Firefox/firefox.exe'],
    install: { debian: 'firefox-esr', darwin: '--cask firefox', win32: 'Mozilla.Firefox' },
  },
  nginx: {
    label: 'nginx',
    setting: 'COUNTERSIGN_NGINX',
    commands: ['nginx', 'nginx.exe'],
    macApps: [],
    windowsPaths: [],
    install: { debian: 'nginx', darwin: 'nginx', win32: 'nginx' },
  },
};

function search({ commands, macApps, windowsPaths }: Places): string | undefined {
  const { env } = process;
  const within = (folders: (string | undefined)[], files: string[]): string[] =>
    files.flatMap((file) => folders.flatMap((folder) => (folder ? [join(folder, file)] : [])));
  return [
    // Debian keeps nginx in /usr/sbin, which only root has on its PATH.
    ...within([...(env.PATH?.split(delimiter) ?? []), '/usr/sbin'], commands),
    ...within(['/Applications', env.HOME && join(env.HOME, 'Applications')], macApps),
    ...within([env.PROGRAMFILES, env['PROGRAMFILES(X86)'], env.LOCALAPPDATA], windowsPaths),
  ].find((path) => existsSync(path));
}

function installCommand({ install }: Places): string {
  if (process.platform === 'darwin') return `brew install ${install.darwin}`;
  if (process.platform === 'win32') return `winget install ${install.win32}`;
  return `sudo apt-get install ${install.debian}`;
}

export function isRoot(): boolean {
  return process.getuid?.() === 0;
}

/** A setting first, then the usual places. With none, root gets Debian's package, and others the command to run. */
function findProgram(places: Places): string {
  const chosen = process.env[places.setting];
  if (chosen && existsSync(chosen)) return chosen;
  if (chosen) throw new Error(`${places.setting} names ${chosen}, which does not exist. Correct it or unset it.`);

  if (!search(places) && isRoot() && process.platform === 'linux') {
    console.log(`Installing ${places.install.debian}…`);
    const options = { stdio: 'inherit', env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } } as const;
    spawnSync('apt-get', ['update', '-qq'], options);
    spawnSync('apt-get', ['install', '-y', '-qq', places.install.debian], options);
  }
  const found = search(places);
  if (found) return found;
  throw new Error(
    `No ${places.label} found. Set ${places.setting} to its path, or run:\n\n  ${installCommand(places)}\n`,
  );
}

export const findBrowser = (name: BrowserName): string => findProgram(PLACES[name]);

export const findNginx = (): string => findProgram(PLACES.nginx);
