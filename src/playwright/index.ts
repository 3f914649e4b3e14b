// `countersign/playwright`: Playwright's `test` and `expect`, in a Chromium that has the extension.
import { createRequire } from 'node:module';
import type * as Playwright from '@playwright/test';
import type { Inspection } from '../diagnosis/diagnosis.ts';
import type { ReplayReport } from '../replay/result.ts';
import { type AuditOptions, auditRequest, describeAudit, type UrlMatch } from './audit.ts';
import { type ApproveOptions, Extension, type LockRequest, type WaitOptions } from './extension.ts';
import { launchChromium } from './launch.ts';
import { Recording, type ReportOptions } from './recording.ts';

export type {
  ApproveOptions,
  AuditOptions,
  Inspection,
  LockRequest,
  ReplayReport,
  ReportOptions,
  UrlMatch,
  WaitOptions,
};

/** Nothing that it gives, throws or attaches holds a live token. */
export interface Countersign {
  /** Waits for the approval window, presses Approve, and gives what the window asked. */
  approve(options?: ApproveOptions): Promise<LockRequest>;
  /** Waits for the approval window, presses Deny, and gives what the window asked. */
  deny(options?: WaitOptions): Promise<LockRequest>;
  /** Presses Revoke in the popup, on every lock or on those of one site. */
  revoke(site?: string): Promise<void>;
  /** Turns on the site of an embedded frame. The sites of pages are turned on as they open. */
  turnOn(site: string): Promise<void>;
  /** What `countersign inspect --json` says of the requests so far, redacted. */
  report(options?: ReportOptions): Promise<Inspection>;
  /** Audits the latest matching request that carries a token, and attaches the result to Playwright's report. */
  audit(url?: UrlMatch, options?: AuditOptions): Promise<ReplayReport>;
}

/** Required and not imported, so that a missing peer gets our message, and CommonJS projects can still load us. */
function requirePlaywright(): typeof Playwright {
  const require = createRequire(import.meta.url);
  try {
    require.resolve('@playwright/test');
  } catch {
    throw new Error('countersign/playwright needs @playwright/test. Run: npm install --save-dev @playwright/test');
  }
  return require('@playwright/test');
}

const base = requirePlaywright();
const fixtures = new WeakMap<Playwright.BrowserContext, Countersign>();

async function fixtureFor(context: Playwright.BrowserContext, testInfo: Playwright.TestInfo): Promise<Countersign> {
  const extension = await Extension.install(context);
  const recording = new Recording(context);
  // Boxed, so that a failure points at the line of the test that called us.
  const step = <Value>(title: string, run: () => Promise<Value>) => base.test.step(title, run, { box: true });
  return {
    approve: (options) => step('Approve the lock', () => extension.approve(options)),
    deny: (options) => step('Deny the lock', () => extension.deny(options)),
    revoke: (site) => step('Revoke the lock', () => extension.revoke(site)),
    turnOn: (site) => step('Turn the site on', () => extension.turnOn(site)),
    report: (options) => step('Inspect the requests', () => recording.report(options)),
    audit: (url, options) =>
      step('Audit a request', async () => {
        const audit = await auditRequest(recording, extension, url, options);
        await testInfo.attach('countersign-audit.txt', { body: describeAudit(audit), contentType: 'text/plain' });
        const body = JSON.stringify(audit, null, 2);
        await testInfo.attach('countersign-audit.json', { body, contentType: 'application/json' });
        return audit;
      }),
  };
}

export const test = base.test.extend<{ countersign: Countersign }>({
  // Playwright reads a fixture's needs from the names in its first parameter.
  context: [
    async ({ playwright, browserName, channel, launchOptions, storageState }, use, testInfo) => {
      const context = await launchChromium(playwright.chromium, { browserName, channel, launchOptions });
      try {
        fixtures.set(context, await fixtureFor(context, testInfo));
        // A browser with a profile of its own does not take this at launch.
        if (storageState) await context.setStorageState(storageState);
        await use(context);
      } finally {
        await context.close();
      }
    },
    // With a timeout of its own, the browser's start does not count against the test's.
    { scope: 'test', timeout: 120_000 },
  ],
  // The browser starts with a blank tab, and `context.pages()` should hold only the test's.
  page: async ({ context }, use) => use(context.pages()[0] ?? (await context.newPage())),
  countersign: async ({ context }, use) => {
    const fixture = fixtures.get(context);
    if (!fixture) throw new Error('Another fixture has replaced `context`, so the browser has no Countersign.');
    await use(fixture);
  },
});

export const expect = base.expect.extend({
  /** Fails with the audit's table, which says what the server got wrong and how to mend it. */
  toPassAudit(audit: ReplayReport) {
    if (!Array.isArray(audit?.results))
      throw new TypeError('toPassAudit takes what `await countersign.audit()` gives.');
    const headline = audit.passed ? 'The audit passed, and was expected to fail.' : 'The audit failed.';
    return { name: 'toPassAudit', pass: audit.passed, message: () => `${headline}\n\n${describeAudit(audit)}` };
  },
});
