import type { Frame, Page } from 'puppeteer-core';
import type { Demo } from '../../src/demo/start-demo.ts';
import { type Extension, press, until } from '../support/browser.ts';
import { decide, openSite } from '../support/lock.ts';
import { click, clickRow, openPanel, rowsOf } from '../support/panel.ts';

type Where = Page | Frame;

/** The demo with a live lock, and the real panel with one request to each of its gates. */
export async function openDemoInPanel(extension: Extension, demo: Demo) {
  const page = await openSite(extension, demo.site);
  await page.select('#mode', 'plain');
  await press(page, 'Play');
  await decide(extension, 'Approve');
  await until(() => page.$eval('video', ({ currentTime }) => currentTime > 0), 'the video to play');
  await page.$eval('video', (video) => video.pause());
  const opened = await openPanel(extension, page);
  await page.$eval('#faulty', (button) => button.click());
  await until(async () => (await rowsOf(opened.panel)).filter(({ url }) => url.includes('.m3u8')).length === 6, 'rows');
  return { page, ...opened };
}

export async function openReplay(where: Where, rowText: string) {
  await clickRow(where, rowText);
  await click(where, 'Replay');
}

/** Presses a button, and gives the table of the run that it starts. */
export async function run(where: Where, button: string) {
  await where.evaluate(() => document.querySelector('.replay-summary')?.setAttribute('data-old', ''));
  await click(where, button);
  return finished(where);
}

export async function finished(where: Where) {
  await until(() => where.$('.replay-summary[role=status]:not([data-old])'), 'the run to finish');
  return where.$$eval('.replay-row', (rows) =>
    rows.map(({ cells, dataset, nextElementSibling }) => ({
      variation: dataset.variation,
      passed: cells[0].textContent === 'Pass',
      status: Number(cells[3].textContent),
      failure: nextElementSibling?.querySelector('.replay-failure')?.textContent,
    })),
  );
}
