import type { FormatsDemo, Sample } from '../formats-api.ts';
import { create, element } from './element.ts';

const sendButton = element<HTMLButtonElement>('send');

async function send({ title, url, init }: Sample): Promise<HTMLElement> {
  const response = await fetch(url, init);
  await response.text();
  const line = create('p', 'row spread', title);
  line.append(create('span', `badge ${response.ok ? 'good' : 'bad'}`, String(response.status)));
  return line;
}

/** The samples are fetched anew each time, as a confirmation lasts only seconds. */
async function sendAll(): Promise<string> {
  const { samples, publicKeys }: FormatsDemo = await (await fetch('/formats/samples')).json();
  element('groups').replaceChildren();
  for (const [group, members] of Map.groupBy(samples, ({ group }) => group)) {
    const card = element('groups').appendChild(create('section', 'card stack tight', ''));
    card.append(create('h2', '', group));
    for (const sample of members) card.append(await send(sample));
  }
  for (const [id, key] of Object.entries(publicKeys)) element<HTMLInputElement>(id).value = key;
  element('keys').hidden = false;
  return `Sent ${samples.length} requests. The panel says why each was refused.`;
}

sendButton.addEventListener('click', async () => {
  sendButton.disabled = true;
  element('status').textContent = await sendAll().catch(() => 'The demo’s server does not answer. Start it again.');
  sendButton.disabled = false;
});
for (const field of document.querySelectorAll('input')) field.addEventListener('focus', () => field.select());
