// What the extension adds to a page's requests. Loopback has no latency to hide behind, so this is the worst case.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Browser, Page } from 'puppeteer-core';
import ourManifest from '../../manifest.json' with { type: 'json' };
import { launchBrowser } from '../../scripts/browser.ts';
import { signConfirmation } from '../../src/schemes/app-lock/confirmation.ts';
import { addressOf, generateKey } from '../../src/tokens/ethereum/address.ts';
import { openExtension } from '../support/browser.ts';
import { lockAndBind, openSite } from '../support/lock.ts';
import { startAudience, startSite } from '../support/servers.ts';
import { accessToken, issuer } from '../support/tokens.ts';
import { compare } from './rounds.ts';

const [ROUNDS, REQUESTS] = [101, 25];
const [site, audience] = await Promise.all([startSite(), startAudience(issuer)]);
const folder = mkdtempSync(join(tmpdir(), 'countersign-bench-'));

const key = generateKey();
const fixedToken = accessToken({ cnf: { aek: addressOf(key) } });
const fixedConfirmation = signConfirmation(key, Date.now(), 300_000);

/** Puppeteer's own watch on the network would slow both sides, and so flatter the ratio. */
const QUIET = { networkEnabled: false };

/** A browser with an extension that has no code. */
async function browserWith(name: string, permissions: string[], rule?: object) {
  const manifest = {
    manifest_version: 3,
    name,
    version: '1',
    permissions,
    host_permissions: ourManifest.host_permissions,
    ...(rule && { declarative_net_request: { rule_resources: [{ id: 'rules', enabled: true, path: 'rules.json' }] } }),
  };
  const own = mkdtempSync(join(folder, 'extension-'));
  writeFileSync(join(own, 'manifest.json'), JSON.stringify(manifest));
  if (rule) writeFileSync(join(own, 'rules.json'), JSON.stringify([rule]));
  const browser = await launchBrowser('chromium', QUIET);
  await browser.installExtension(own);
  return browser;
}

const FIXED_RULE = {
  id: 1,
  action: {
    type: 'modifyHeaders',
    requestHeaders: [{ header: 'Authorization', operation: 'set', value: `confirmation ${fixedConfirmation}` }],
  },
  condition: { urlFilter: `|${audience.origin}/in-url` },
};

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
const ruled = await browserWith('One fixed rule', ['declarativeNetRequestWithHostAccess'], FIXED_RULE);
const permitted = await browserWith('Permissions alone', ourManifest.permissions);
const bare = await launchBrowser('chromium', QUIET);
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
  await row(
    'The same, beside an extension with our permissions and no code',
    timed(ourPage, '/open?a'),
    timed(await visit(permitted), '/open?a'),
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
  await Promise.all([extension.browser, ruled, permitted, bare, site, audience].map((each) => each.close()));
  rmSync(folder, { recursive: true });
}
