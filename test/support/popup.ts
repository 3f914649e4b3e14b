import type { Page } from 'puppeteer-core';
import { type Extension, press, until } from './browser.ts';
import { firefoxWindow } from './panel-firefox.ts';
import { inWorker } from './worker.ts';

async function popupAfter({ browser }: Extension, open: () => Promise<unknown>) {
  const before = browser.targets();
  await open();
  const target = await browser.waitForTarget((each) => each.url().includes('/popup/') && !before.includes(each));
  const popup = await target.asPage();
  await popup.waitForSelector('main');
  return popup;
}

/** Opens Chromium's real toolbar popup over a tab. */
export async function openPopup(extension: Extension, over: Page) {
  await over.bringToFront();
  return popupAfter(extension, () =>
    until(() => inWorker(extension, 'chrome.action.openPopup().then(() => true)'), 'the popup'),
  );
}

/** Presses the toolbar button in either browser. Unlike `openPopup`, it grants `activeTab`, as a user's press does. */
export async function pressToolbarButton(extension: Extension, over: Page) {
  await over.bringToFront();
  if (extension.name === 'chromium') {
    const installed = (await extension.browser.extensions()).get(new URL(extension.extensionOrigin).host);
    const popup = await popupAfter(extension, () => over.triggerExtensionAction(installed));
    return {
      evaluate: popup.evaluate.bind(popup),
      press: (name: string) => press(popup, name),
      close: () => popup.close().catch(() => {}),
    };
  }

  const { inWindow, evaluateIn } = await firefoxWindow(extension);
  const element = `document.querySelector('browser.webextension-popup-browser:not(.webextension-preload-browser)')`;
  const evaluate = (run, ...args) => evaluateIn(element, run, ...args);
  await inWindow(`
    const { ExtensionParent } = ChromeUtils.importESModule('resource://gre/modules/ExtensionParent.sys.mjs');
    const { extension } = WebExtensionPolicy.getByHostname('${new URL(extension.extensionOrigin).host}');
    ExtensionParent.apiManager.global.browserActionFor(extension).triggerAction(window);`);
  await until(() => inWindow(`return ${element}?.closest('panel').state === 'open'`), 'the popup');
  await until(() => evaluate(() => !!document.querySelector('main')), 'the popup’s contents');
  return {
    evaluate,
    press: (name: string) =>
      evaluate(
        (name) => [...document.querySelectorAll('button')].find((each) => each.textContent === name).click(),
        name,
      ),
    async close() {
      await inWindow(`${element}?.closest('panel').hidePopup()`);
      await until(() => inWindow(`return !${element}`), 'the popup to close');
    },
  };
}

/** Answers Firefox's real permission prompt, and gives its text. */
export async function answerFirefoxPrompt(extension: Extension, allow: boolean) {
  const { inWindow } = await firefoxWindow(extension);
  const prompt = `document.getElementById('addon-webext-permissions-notification')`;
  await until(() => inWindow(`return PopupNotifications.panel.state === 'open' && !!${prompt}`), 'the prompt');
  const text = await inWindow(`return ${prompt}.textContent`);
  await inWindow(`${prompt}.${allow ? 'button' : 'secondaryButton'}.click()`);
  await until(() => inWindow(`return PopupNotifications.panel.state === 'closed'`), 'the prompt to close');
  return text;
}
