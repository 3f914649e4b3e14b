// What the extension adds to a page's requests. Loopback has no latency to hide behind, so this is the worst case.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Browser, Page } from 'puppeteer-core';
import { signConfirmation } from '../../src/lock/confirmation.ts';
import { launchBrowser } from '../../src/node/project/launch-browser.ts';
import { addressOf, generateKey } from '../../src/tokens/ethereum/key.ts';
import { openExtension } from '../support/browser.ts';
import { lockAndBind, openSite } from '../support/lock.ts';
import { startAudience, startSite } from '../support/servers.ts';
import { accessToken, issuer } from '../support/tokens.ts';
import { compare } from './rounds.ts';

const [ROUNDS, REQUESTS] = [41, 50];
const [site, audience] = await Promise.all([startSite(), startAudience(issuer)]);
const folder = mkdtempSync(join(tmpdir(), 'countersign-bench-'));

const key = generateKey();
const fixedToken = accessToken({ cnf: { aek: addressOf(key) } });
const fixedConfirmation = signConfirmation(key, Date.now(), 300_000);

/** Puppeteer's own watch on the network would slow both sides, and so flatter the ratio. */
const QUIET = { networkEnabled: false };

async function withFixedRule() {
  const action = {
    type: 'modifyHeaders',
    requestHeaders: [{ header: 'Authorization', operation: 'set', value: `confirmation ${fixedConfirmation}` }],
  };
  const condition = { urlFilter: `|${audience.origin}/in-url` };
  const manifest = {
    manifest_version: 3,
    name: 'One fixed rule',
    version: '1',
    permissions: ['declarativeNetRequestWithHostAccess'],
    host_permissions: ['*://localhost/*', '*://127.0.0.1/*'],
    declarative_net_request: { rule_resources: [{ id: 'rules', enabled: true, path: 'rules.json' }] },
  };
  writeFileSync(join(folder, 'manifest.json'), JSON.stringify(manifest));
  writeFileSync(join(folder, 'rules.json'), JSON.stringify([{ id: 1, action, condition }]));
  const browser = await launchBrowser('chromium', QUIET);
  await browser.installExtension(folder);
  return browser;
}

async function visit(browser: Browser) {
  const page = await browser.newPage();
  await page.goto(site.origin);
  return page;
}

let serial = 0;

/** Milliseconds for each request, sent one after another, each to a new URL as a stream's are. */
const timed = (page: Page, path: string, bearer?: string) => () =>
  page.evaluate(
    async (url, init, count) => {
      const start = performance.now();
      for (let index = 0; index < count; index++) {
        const response = await fetch(`${url}-${index}`, init);
        if ((await response.text()) !== 'ok') throw new Error(`${response.status} for ${url}`);
      }
      return (performance.now() - start) / count;
    },
    `${audience.origin}${path}&n=${serial++}`,
    bearer ? { headers: { Authorization: `Bearer ${bearer}` } } : {},
    REQUESTS,
  );

const extension = await openExtension('chromium', QUIET);
const [ruled, bare] = [await withFixedRule(), await launchBrowser('chromium', QUIET)];
try {
  const [ourPage, ruledPage, barePage] = [
    await openSite(extension, site.origin),
    await visit(ruled),
    await visit(bare),
  ];
  const row = (label: string, ours, baseline) => compare(label, 'ms a request', ROUNDS, ours, baseline);
  await row(
    'Other requests, no lock held, beside no extension (target: at most 1.05×)',
    timed(ourPage, '/open?a'),
    timed(barePage, '/open?a'),
  );

  const { token } = await lockAndBind(extension, ourPage, [audience.origin]);
  await row(
    'Token in the URL, beside an extension with one fixed rule (target: at most 1.05×)',
    timed(ourPage, `/in-url?authorization=${token}`),
    timed(ruledPage, `/in-url?authorization=${fixedToken}`),
  );
  const byHand = (page: Page) => timed(page, `/bearer?authorization=${fixedConfirmation}`, fixedToken);
  for (const [where, page] of [
    ['in the same tab', ourPage],
    ['under one fixed rule', ruledPage],
    ['with no extension', barePage],
  ] as const) {
    await row(
      `Bearer token, beside a confirmation added by the page ${where} (target: at most 1.05×)`,
      timed(ourPage, '/bearer?a', token),
      byHand(page),
    );
  }
} finally {
  await Promise.all([extension.browser.close(), ruled.close(), bare.close(), site.close(), audience.close()]);
  rmSync(folder, { recursive: true });
}
