import { requestLock } from '../../page/index.ts';
import { create, element } from './element.ts';

function show(title: string, status: number, detail: string): void {
  const heading = create('p', 'row spread', title);
  heading.append(create('span', `badge ${status === 200 ? 'good' : 'bad'}`, String(status)));
  const item = create('li', 'stack tight', '');
  item.append(heading, create('p', 'muted small', detail));
  element('answers').prepend(item);
}

async function call(): Promise<string> {
  const body = new URLSearchParams({ grant_type: 'client_credentials' });
  const issued = await fetch('/dpop/token', { method: 'POST', body });
  const { access_token: token, error } = await issued.json();
  show('POST /dpop/token', issued.status, error ?? 'A token that is bound to the lock’s key');
  if (!issued.ok) return 'Refused: the request had no proof. Ask for a lock, then call again.';

  const answer = await fetch('/dpop/orders', { headers: { Authorization: `Bearer ${token}` } });
  const { proof, code } = await answer.json();
  show('GET /dpop/orders', answer.status, code ?? `A proof for ${proof.htm} ${proof.htu}, with the jti ${proof.jti}`);
  element<HTMLButtonElement>('copy').disabled = !answer.ok;
  return answer.ok ? 'Accepted. The Countersign panel in DevTools shows each proof.' : 'The API refused the token.';
}

async function lock(): Promise<string> {
  const { jkt } = await requestLock({ scheme: 'dpop', audiences: [location.origin], reason: 'Show your orders' });
  return `The extension holds the key ${jkt}. Now call the API.`;
}

async function copy(): Promise<string> {
  const { status, body } = await (await fetch('/dpop/copy')).json();
  show('The copy', status, body.code ?? '');
  return status === 200 ? 'The copy was accepted.' : 'The copy was refused: a proof is good for one request.';
}

for (const [id, step] of Object.entries({ call, lock, copy })) {
  element(id).addEventListener('click', async () => {
    element('status').textContent = await step().catch((error: Error) => error.message);
  });
}
