import { setTimeout as sleep } from 'node:timers/promises';
import type { Browser, Page } from 'puppeteer-core';

/** Asks each page for its address, as Firefox does not report an extension page's. */
export async function findPage(browser: Browser, urlPart: string): Promise<Page | undefined> {
  for (const page of await browser.pages().catch(() => [])) {
    const url = await page.evaluate(() => location.href).catch(() => '');
    if (url.includes(urlPart)) return page;
  }
  return undefined;
}

/** Resolves once a page is open at such an address, and shows what the selector names. */
export async function waitForPage(browser: Browser, urlPart: string, selector = 'body'): Promise<Page> {
  for (const deadline = Date.now() + 30_000; Date.now() < deadline; await sleep(50)) {
    const page = await findPage(browser, urlPart);
    const shown = await page?.evaluate((wanted) => !!document.querySelector(wanted), selector).catch(() => false);
    if (page && shown) return page;
  }
  throw new Error(`The extension’s page at ${urlPart} did not open.`);
}

/** Resolves once the approval window is open and its Approve button can be pressed. */
export function approvalWindow(browser: Browser): Promise<Page> {
  return waitForPage(browser, '/approval/', 'button.primary:enabled');
}

/** A real click, which may close the window before it is acknowledged. */
export async function press(page: Page, name: string): Promise<void> {
  const button = await page.waitForSelector(`::-p-xpath(//button[normalize-space()="${name}" and not(@disabled)])`);
  await button?.click().catch((error: Error) => {
    if (!/closed|detached|no such frame|discarded/i.test(error.message)) throw error;
  });
}
