import type { CreatePageOptions, Frame, Page } from 'puppeteer-core';
import { approvalWindow, type Extension, findPage, press, until } from './browser.ts';
import { accessToken } from './tokens.ts';

type Where = Page | Frame;

/** Opens a page of an enabled origin. Just after install, the first load can come before the scripts are registered. */
export async function openSite({ browser }: Extension, url: string, options?: CreatePageOptions) {
  const page = await browser.newPage(options);
  await until(() => page.goto(url).then(() => page.evaluate(() => 'countersign' in window)), 'the page API');
  return page;
}

/** Calls `requestLock` without waiting for it. `lockOutcome` gives the result, and the lock is then `window.lock`. */
export function askForLock(where: Where, request: unknown) {
  return where.evaluate((request) => {
    window.outcome = window.countersign.requestLock(request).then(
      (lock) => {
        window.lock = lock;
        return { aek: lock.aek, pek: lock.pek, expiresAt: lock.expiresAt };
      },
      ({ code, message }) => ({ code, message }),
    );
  }, request);
}

export const lockOutcome = (where: Where) => where.evaluate(() => window.outcome);

/** For a request that needs no prompt. */
export const requestLock = (where: Where, request: unknown) =>
  askForLock(where, request).then(() => lockOutcome(where));

export const promptClosed = ({ browser }: Extension) =>
  until(async () => !(await findPage(browser, '/approval/')), 'the approval window to close');

export async function decide(extension: Extension, button: string) {
  await press(await approvalWindow(extension.browser), button);
  await promptClosed(extension);
}

export async function approveLock(extension: Extension, where: Where, audiences: string[]) {
  await askForLock(where, { audiences });
  await decide(extension, 'Approve');
  return lockOutcome(where);
}

/** Gives 'bound', or the rejection's code. */
export const bind = (where: Where, token: unknown) =>
  where.evaluate(
    (token) =>
      window.lock.bind(token).then(
        () => 'bound',
        ({ code }) => code,
      ),
    token,
  );

/** Approves a lock and binds a token from the tests' issuer. */
export async function lockAndBind(extension: Extension, where: Where, audiences: string[], cnf = {}) {
  const { aek } = await approveLock(extension, where, audiences);
  const token = accessToken({ cnf: { aek, ...cnf } });
  const outcome = await bind(where, token);
  if (outcome !== 'bound') throw new Error(`bind failed: ${outcome}`);
  return { aek, token };
}

export const viaFetch = (where: Where, url: string, init: RequestInit = {}) =>
  where.evaluate((url, init) => fetch(url, init).then(({ status }) => status), url, init);

export const viaXhr = (where: Where, url: string, headers: Record<string, string> = {}, async = true) =>
  where.evaluate(
    (url, headers, async) =>
      new Promise((resolve) => {
        const xhr = new XMLHttpRequest();
        xhr.onloadend = () => resolve(xhr.status);
        xhr.open('GET', url, async);
        for (const [name, value] of Object.entries(headers)) xhr.setRequestHeader(name, value);
        xhr.send();
      }),
    url,
    headers,
    async,
  );

/** Gives 'load' or 'error'. */
export const viaImage = (where: Where, url: string) =>
  where.evaluate(
    (url) =>
      new Promise((resolve) => {
        const image = document.body.appendChild(new Image());
        image.onload = image.onerror = ({ type }) => resolve(type);
        image.src = url;
      }),
    url,
  );

/** Gives 'loadeddata' or 'error'. */
export const viaVideo = (where: Where, url: string) =>
  where.evaluate(
    (url) =>
      new Promise((resolve) => {
        const video = document.body.appendChild(document.createElement('video'));
        video.onloadeddata = video.onerror = ({ type }) => resolve(type);
        Object.assign(video, { muted: true, preload: 'auto', src: url });
        video.play().catch(() => {});
      }),
    url,
  );

export const viaWorker = (where: Where, url: string) =>
  where.evaluate(
    (url) =>
      new Promise((resolve) => {
        const worker = new Worker('/worker.js');
        worker.onmessage = ({ data }) => resolve(data);
        worker.postMessage(url);
      }),
    url,
  );

export async function addFrame(page: Page, url: string, attributes = {}) {
  const element = await page.evaluateHandle(
    (url, attributes) =>
      new Promise((resolve) => {
        const frame = Object.assign(document.createElement('iframe'), attributes, {
          src: url,
          onload: () => resolve(frame),
        });
        document.body.append(frame);
      }),
    url,
    attributes,
  );
  return (await element.asElement().contentFrame()) as Frame;
}
