import type { Frame, Page } from 'puppeteer-core';
import { type Extension, until } from './browser.ts';

type Where = Page | Frame;

/** Opens Chromium's real DevTools on a page, and waits until the extension's DevTools page is listening. */
export async function openDevTools({ extensionOrigin }: Extension, page: Page) {
  const devtools = await page.openDevTools();

  // As strings, so that the test runner leaves the imports alone.
  const inspectorView = `(await import('./ui/legacy/legacy.js')).InspectorView.InspectorView.instance()`;
  const run = (code: string) => devtools.evaluate(`(async () => ${code})()`);
  const tabId = await until(
    () => run(`${inspectorView}.tabbedPane.tabIds().find((id) => id.includes('${extensionOrigin}'))`),
    'the Countersign tab',
  );
  // A docked DevTools leaves most of its window to the page.
  await run(`${inspectorView}.ownerSplit().hideMain()`);
  await devtools.setViewport({ width: 1280, height: 900 });

  /** Shows one of DevTools' panels, such as 'console'. */
  const show = (id: unknown) => run(`void (await ${inspectorView}.showPanel('${id}'))`);
  const setTheme = (theme: 'default' | 'dark') =>
    run(
      `(await import('./core/common/common.js')).Settings.Settings.instance().moduleSetting('ui-theme').set('${theme}')`,
    );

  async function showPanel(): Promise<Frame> {
    await show(tabId);
    const panel = await until(() => devtools.frames().find((frame) => frame.url().includes('/ui/panel/')), 'the panel');
    await until(() => panel.$('[role=tablist]'), 'the panel to load');
    return panel;
  }

  return { devtools, show, showPanel, setTheme };
}

/** The real panel in real DevTools. Keys go to `devtools.keyboard`. */
export async function openPanel(extension: Extension, page: Page) {
  const opened = await openDevTools(extension, page);
  return { ...opened, panel: await opened.showPanel() };
}

export const textOf = (where: Where, selector = 'body') =>
  where.evaluate((selector) => document.querySelector(selector)?.textContent ?? '', selector);

export const textsOf = (where: Where, selector: string) =>
  where.evaluate((selector) => [...document.querySelectorAll(selector)].map((one) => one.textContent), selector);

/** The list's rows in sight, each as its cells by column: `url`, `status`, `verdict`, `reason` and so on. */
export const rowsOf = (where: Where) =>
  where.evaluate(() =>
    [...document.querySelectorAll('.grid-body [role=row]')].map((row) =>
      Object.fromEntries([...row.children].map((cell) => [cell.className.replace('column-', ''), cell.textContent])),
    ),
  );

async function clickFirst(where: Where, xpath: string) {
  await until(async () => {
    const target = await where.$(`::-p-xpath(${xpath})`);
    // A handle that is kept would keep the element's data alive, and spoil a measure of memory.
    await target.click().finally(() => target.dispose());
    return true;
  }, xpath);
}

/** A real click on the button, tab or checkbox of that name; the first, unless `nth` says otherwise. */
export const click = (where: Where, name: string, nth = 1) =>
  clickFirst(where, `(//*[self::button or self::label][normalize-space()="${name}" or @aria-label="${name}"])[${nth}]`);

/** Clicks the first row that holds the text. Hold Shift or Control on the keyboard to select several. */
export const clickRow = (where: Where, text: string) =>
  clickFirst(where, `(//*[@class="grid-body"]/*[contains(., "${text}")])[1]`);

/** Replaces a field's text in one step, as a paste would. */
export async function fill(where: Where, selector: string, text: string) {
  await until(() => where.$(selector), selector);
  await where.$eval(
    selector,
    (field, text) => {
      field.value = text;
      field.dispatchEvent(new Event('input', { bubbles: true }));
    },
    text,
  );
}

/** Picks an option, once the list offers it. */
export async function choose(where: Where, label: string, value: string) {
  const selector = `select[aria-label="${label}"]`;
  await until(
    () => where.$eval(selector, ({ options }, value) => [...options].some((one) => one.value === value), value),
    `${value} in ${label}`,
  );
  await where.select(selector, value);
}

/** Presses a copy button, and gives what pasting then yields. */
export async function copied(where: Where, keys: Page, name: string, nth = 1) {
  await click(where, name, nth);
  const field = await where.evaluateHandle(() => document.body.appendChild(document.createElement('textarea')));
  await field.focus();
  await keys.keyboard.down('Control');
  await keys.keyboard.press('v', { commands: ['Paste'] });
  await keys.keyboard.up('Control');
  const text = await until(() => field.evaluate(({ value }) => value), 'the pasted text');
  await field.evaluate((node) => node.remove());
  return text;
}
