// Browsers show their permission prompt for a window of ours, but not for a DevTools panel.
import type { JSX } from 'preact';
import { webOrigin } from '../../lock/origins.ts';
import { useAttempt } from '../kit/attempt.tsx';
import { Logo, mountPage } from '../kit/page.tsx';
import { requestAccess } from '../kit/sites.ts';
import './replay.css';

const origins = new URLSearchParams(location.search).getAll('origin').flatMap((text) => webOrigin(text) ?? []);

async function allow(): Promise<void> {
  if (await requestAccess(origins)) window.close();
  else throw new Error('The browser did not give access, so Countersign cannot reach these servers.');
}

function AccessPage(): JSX.Element {
  const { run, outcome } = useAttempt();
  return (
    <main class="stack replay-access">
      <h1 class="row">
        <Logo /> Allow access to these servers?
      </h1>
      <ul class="plain card stack tight">
        {origins.map((origin) => (
          <li key={origin} class="origin">
            {origin}
          </li>
        ))}
      </ul>
      <p class="muted">
        Countersign needs access to a host to replay requests there, or to fetch an issuer’s keys. You can take it back
        in the browser’s extension settings.
      </p>
      {outcome}
      <div class="row">
        <button type="button" class="primary" onClick={() => run(allow)}>
          Allow
        </button>
        <button type="button" onClick={() => window.close()}>
          Cancel
        </button>
      </div>
    </main>
  );
}

mountPage('Allow access', <AccessPage />);
