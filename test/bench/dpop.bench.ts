// A request that the extension signs, against one that oauth4webapi signs in the page, in a browser with no extension.
import type { Browser, Page } from 'puppeteer-core';
import { launchBrowser } from '../../scripts/browser.ts';
import { openExtension } from '../support/browser.ts';
import { CLIENT, clientCredentials, startDpopApi, startDpopProvider, startDpopSite } from '../support/dpop.ts';
import { askForLock, decide, lockOutcome, openSite } from '../support/lock.ts';
import { compare } from './rounds.ts';

/** Puppeteer's own watch on the network would slow both sides, and so flatter the ratio. */
const QUIET = { networkEnabled: false };
/** About the round trip to a server in the same region. */
const LATENCY_MS = 20;

const site = await startDpopSite();
const provider = await startDpopProvider(site.origin);
const api = await startDpopApi(provider.url);
// oauth4webapi must be able to read the nonce.
api.settings.exposes = true;
const orders = `${api.origin}/orders`;

site.files['/library'] = `<script type="module">
  import * as oauth from '/oauth4webapi.js';
  const as = { issuer: '${provider.url}', token_endpoint: '${provider.url}/token' };
  const client = { client_id: '${CLIENT.id}' };
  const options = { DPoP: oauth.DPoP(client, await oauth.generateKeyPair('ES256')), [oauth.allowInsecureRequests]: true };
  const withNonce = (send) => send().catch((error) => (oauth.isDPoPNonceError(error) ? send() : Promise.reject(error)));
  const { access_token } = await withNonce(async () => {
    const secret = oauth.ClientSecretBasic('${CLIENT.secret}');
    const response = await oauth.clientCredentialsGrantRequest(as, client, secret, { scope: 'read' }, options);
    return oauth.processClientCredentialsResponse(as, client, response);
  });
  window.call = () =>
    withNonce(() => oauth.protectedResourceRequest(access_token, 'GET', new URL('${orders}'), null, null, options));
</script>`;

/** Milliseconds for each request, in batches of `atOnce`. Any refusal ends the benchmark. */
const timed = (page: Page, batches: number, atOnce: number) => (): Promise<number> => {
  api.seen.length = 0;
  return page.evaluate(`(async () => {
    const start = performance.now();
    for (let batch = 0; batch < ${batches}; batch++) {
      await Promise.all(Array.from({ length: ${atOnce} }, async () => {
        const response = await call();
        await response.text();
        if (!response.ok) throw new Error('Refused with ' + response.status);
      }));
    }
    return (performance.now() - start) / ${batches * atOnce};
  })()`);
};

async function openLibrary(browser: Browser) {
  const page = await browser.newPage();
  await page.goto(`${site.origin}/library`);
  await page.waitForFunction('window.call');
  return page;
}

const [extension, plain] = await Promise.all([openExtension('chromium', QUIET), launchBrowser('chromium', QUIET)]);
try {
  const ours = await openSite(extension, site.origin);
  await askForLock(ours, { scheme: 'dpop', audiences: [provider.url, api.origin] });
  await decide(extension, 'Approve');
  await lockOutcome(ours);
  const { access_token: token } = await ours.evaluate(clientCredentials, provider.url, CLIENT);
  await ours.evaluate(`window.call = () => fetch('${orders}', { headers: { Authorization: 'Bearer ${token}' } })`);

  const theirs = await openLibrary(plain);

  const both = (label: string, rounds: number, batches: number, atOnce: number) =>
    compare(label, 'ms a request', rounds, timed(ours, batches, atOnce), timed(theirs, batches, atOnce));
  await both('One after another, on loopback (target: at most 1.25×)', 21, 25, 1);
  const beside = await openLibrary(extension.browser);
  await compare(
    'The same, both in the browser with the lock',
    'ms a request',
    21,
    timed(ours, 25, 1),
    timed(beside, 25, 1),
  );
  await beside.close();
  await both('300 at once, all accepted', 3, 1, 300);
  api.settings.delayMs = LATENCY_MS;
  await both(`One after another, with ${LATENCY_MS} ms of latency`, 11, 10, 1);
} finally {
  await Promise.all([extension.browser, plain, site, provider, api].map((each) => each.close()));
}
