// Looks into Chromium's side of the extension.
import type { Page } from 'puppeteer-core';
import { type Extension, until } from './browser.ts';

export const sessionRules = (ui: Page) => ui.evaluate(() => chrome.declarativeNetRequest.getSessionRules());

export const storedLocks = (ui: Page) =>
  ui.evaluate(async () =>
    Object.entries(await chrome.storage.session.get(null))
      .filter(([key]) => key.startsWith('lock:'))
      .map(([, entry]) => entry),
  );

/** Runs an expression in the live worker, and lets go again: an attached debugger would keep it from stopping. */
export function inWorker({ browser, extensionOrigin }: Extension, expression: string) {
  return until(async () => {
    const target = browser
      .targets()
      .findLast((each) => each.type() === 'service_worker' && each.url().startsWith(extensionOrigin));
    const session = await target.createCDPSession();
    const answer = await session.send(
      'Runtime.evaluate',
      { expression, awaitPromise: true, returnByValue: true },
      { timeout: 5000 },
    );
    await session.detach();
    return answer;
  }, 'the worker').then(({ result, exceptionDetails }) => {
    if (exceptionDetails) throw new Error(exceptionDetails.exception?.description);
    return result.value;
  });
}

/** An expression that moves a context's wall clock, as sleep does, and leaves its timers alone. */
export const shiftClock = (ms: number) =>
  `globalThis.trueNow ??= Date.now; Date.now = () => globalThis.trueNow() + ${ms}; undefined`;

/** An expression that makes a worker hear of responses late. It must run before the worker's first lock. */
export const delayResponseEvents = (ms: number) => `
  for (const name of ['onHeadersReceived', 'onResponseStarted', 'onErrorOccurred']) {
    const event = chrome.webRequest[name];
    const [add, remove, late] = [event.addListener.bind(event), event.removeListener.bind(event), new Map()];
    event.addListener = (listener, ...rest) => {
      late.set(listener, (details) => void setTimeout(listener, ${ms}, details));
      add(late.get(listener), ...rest);
    };
    event.removeListener = (listener) => remove(late.get(listener) ?? listener);
  }`;

/** An expression that makes each change of a worker's rules slow. */
export const delayRules = (ms: number) => `{
  const rules = chrome.declarativeNetRequest;
  const update = rules.updateSessionRules.bind(rules);
  rules.updateSessionRules = (change) => new Promise((resolve) => setTimeout(resolve, ${ms})).then(() => update(change));
}`;

/** Grants a host as the browser's own prompt would, which a headless browser cannot show. */
export async function preapproveHost({ name, browser, extensionOrigin }: Extension, pattern: string) {
  if (name === 'firefox') return;
  const page = await browser.newPage();
  await page.goto('chrome://extensions');
  await page.evaluate(
    (id, host) => chrome.developerPrivate.addHostPermission(id, host),
    new URL(extensionOrigin).host,
    pattern,
  );
  await page.close();
}
