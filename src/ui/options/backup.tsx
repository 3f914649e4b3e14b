import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import * as v from 'valibot';
import { importedSettings, SETTINGS_VERSION, type Settings, saveSettings } from '../../protocol/settings.ts';
import { decodeText } from '../../traffic/read/text.ts';
import { ask } from '../kit/ask.ts';
import { useAttempt } from '../kit/attempt.tsx';
import { t } from '../kit/text.ts';
import { Section } from './section.tsx';

const MAX_FILE_MB = 5;

function exportSettings(settings: Settings): void {
  const url = URL.createObjectURL(new Blob([JSON.stringify(settings, null, 2)], { type: 'application/json' }));
  Object.assign(document.createElement('a'), { href: url, download: 'countersign-settings.json' }).click();
  URL.revokeObjectURL(url);
}

async function readSettings(file: File): Promise<Partial<Settings>> {
  if (file.size > MAX_FILE_MB * 2 ** 20) throw new Error(t('backupTooLarge', MAX_FILE_MB));
  let json: unknown;
  try {
    json = JSON.parse(decodeText(new Uint8Array(await file.arrayBuffer())));
  } catch {
    throw new Error(t('backupNotJson'));
  }
  if (v.is(v.object({ version: v.pipe(v.number(), v.gtValue(SETTINGS_VERSION)) }), json))
    throw new Error(t('backupNewer'));
  const parsed = importedSettings(json);
  if (parsed.success) return parsed.output;
  const [issue] = parsed.issues;
  throw new Error(t('backupInvalid', v.getDotPath(issue) ?? '', issue.message));
}

export function Backup({ settings }: { settings: Settings }): JSX.Element {
  const { run, outcome } = useAttempt();
  const picker = useRef<HTMLInputElement>(null);

  async function importFrom(input: HTMLInputElement): Promise<void> {
    const [file] = input.files ?? [];
    if (file) await run(async () => ask(saveSettings, await readSettings(file)), t('backupImported'));
    input.value = '';
  }

  return (
    <Section title="backupTitle" hint="backupHint">
      <div class="row">
        <button type="button" onClick={() => exportSettings(settings)}>
          {t('backupExport')}
        </button>
        <button type="button" onClick={() => picker.current?.click()}>
          {t('backupImport')}
        </button>
        <input
          ref={picker}
          type="file"
          hidden
          accept=".json,application/json"
          onChange={({ currentTarget }) => importFrom(currentTarget)}
        />
      </div>
      {outcome}
    </Section>
  );
}
