import type { Outcome } from '../media-server.ts';
import { create, element } from './element.ts';

const ROWS_SHOWN = 16;

function show({ at, file, fault, refusal }: Outcome): void {
  const word = refusal ? 'refused' : 'accepted';
  const counter = element(word);
  counter.textContent = String(Number(counter.textContent) + 1);

  const row = document.createElement('li');
  row.append(
    create('span', `badge ${refusal ? 'bad' : 'good'}`, word),
    create('code', '', [file.slice(1), refusal, fault].filter(Boolean).join(' · ')),
    create('span', 'muted small', new Date(at).toLocaleTimeString()),
  );
  const log = element('log');
  log.prepend(row);
  log.children[ROWS_SHOWN]?.remove();
  element('quiet').hidden = true;
}

/** Resolves once the stream is open, so that no outcome is missed. */
export function followServerLog(): Promise<unknown> {
  const source = new EventSource('/api/outcomes');
  source.addEventListener('message', ({ data }) => show(JSON.parse(data)));
  return new Promise((resolve) => source.addEventListener('open', resolve));
}
