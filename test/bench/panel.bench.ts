// The real panel in real DevTools, under 10,000 requests that carry 1,000 distinct tokens.
import { createExaminer } from '../../src/diagnosis/examiner.ts';
import { MAX_REQUESTS } from '../../src/ui/inspector/log/cap.ts';
import { openExtension, sleep, until } from '../support/browser.ts';
import { click, clickRow, openPanel, rowsOf, textOf } from '../support/panel.ts';
import { startScriptedSite } from '../support/panel-site.ts';
import { accessToken } from '../support/tokens.ts';

const BUDGET_MS = 50;
const PATIENCE_MS = 900_000;
const tokens = Array.from({ length: 1000 }, () => accessToken());

const extension = await openExtension('chromium', { protocolTimeout: PATIENCE_MS });
const site = await startScriptedSite();
const page = await extension.browser.newPage();
await page.goto(site.origin);
const { panel, devtools } = await openPanel(extension, page);
const session = await extension.browser.target().createCDPSession();

const statusShows = (text: string) =>
  until(async () => (await textOf(panel, '.status-bar')).includes(text) || sleep(500), text, PATIENCE_MS);

/** Every task on the panel's main thread, which the extension's DevTools page shares, while `work` runs. */
async function tasksDuring(name: string, work: () => Promise<unknown>) {
  const tasks = [];
  let thread = { pid: 0, tid: 0 };
  const collect = ({ value: events }) => {
    for (const event of events) {
      if (event.name === 'panel-thread') thread = event;
      else if (event.name === 'RunTask' && event.dur > 1000) tasks.push(event);
    }
  };
  session.on('Tracing.dataCollected', collect);
  const includedCategories = ['disabled-by-default-devtools.timeline', 'blink.user_timing'];
  const traceConfig = { includedCategories, excludedCategories: ['*'], traceBufferSizeInKb: 1 << 20 };
  await session.send('Tracing.start', { traceConfig });
  await panel.evaluate(() => void performance.mark('panel-thread'));
  await work();
  const ended = new Promise((resolve) => session.once('Tracing.tracingComplete', resolve));
  await session.send('Tracing.end');
  if ((await ended).dataLossOccurred) throw new Error('The trace overflowed.');
  session.off('Tracing.dataCollected', collect);

  const own = tasks.filter(({ pid, tid }) => pid === thread.pid && tid === thread.tid);
  if (own.length === 0) throw new Error('The trace holds no task of the panel.');
  const longest = (field: string) => Math.max(...own.map((task) => task[field] ?? 0)) / 1000;
  const over = (field: string) => own.filter((task) => task[field] > BUDGET_MS * 1000).length;
  // Time on the clock also counts the waits for a core, which DevTools, the page and the server compete for.
  const figure = (field: string) =>
    `${longest(field).toFixed(0)} ms (${(longest(field) / BUDGET_MS).toFixed(2)}× the budget, ${over(field)} over)`;
  console.log(`${name}: longest task ${figure('tdur')} of CPU; ${figure('dur')} on the clock`);
}

async function heapMegabytes() {
  await panel.client.send('HeapProfiler.collectGarbage');
  return (await panel.client.send('Runtime.getHeapUsage')).usedSize / 1e6;
}

function send(from: number, count: number) {
  return page.evaluate(
    (tokens, from, count) =>
      Promise.all(
        [0, 1, 2, 3].map(async (lane) => {
          for (let index = from + lane; index < from + count; index += 4) {
            const headers = { Authorization: `Bearer ${tokens[index % tokens.length]}` };
            await (await fetch(`/api/items/${index}`, { headers })).text();
          }
        }),
      ),
    tokens,
    from,
    count,
  );
}

try {
  await tasksDuring('Taking in 10,000 requests', async () => {
    await send(0, MAX_REQUESTS);
    await statusShows('10,000 requests');
  });
  const full = await heapMegabytes();
  console.log(`Rows drawn: ${(await rowsOf(panel)).length} of ${MAX_REQUESTS}`);

  await tasksDuring('Selecting, paging, filtering and listing by token', async () => {
    await clickRow(panel, '/api/items/');
    for (const key of ['End', 'PageUp', 'PageUp', 'Home', 'ArrowDown']) await devtools.keyboard.press(key);
    await panel.evaluate(() => document.querySelector('.filter').focus());
    await devtools.keyboard.type('viewer 77', { delay: 100 });
    await statusShows('110 of 10,000');
    for (const _ of 'viewer 77') await devtools.keyboard.press('Backspace', { delay: 100 });
    await click(panel, 'Tokens');
    await statusShows('1,000 tokens');
    await clickRow(panel, 'EAT');
    await until(() => textOf(panel, '.raw .part-signature'), 'the report');
    await click(panel, 'Requests');
  });

  await send(MAX_REQUESTS, MAX_REQUESTS / 2);
  await statusShows('Dropped the oldest 5,000');
  const later = await heapMegabytes();
  const heaps = `${later.toFixed(0)} MB beside ${full.toFixed(0)} MB at the cap`;
  console.log(`Heap after 15,000 requests: ${heaps}, ${(later / full).toFixed(2)}×`);

  const examiner = createExaminer();
  const start = performance.now();
  for (const token of tokens) await examiner.examineToken(token);
  const verifying = performance.now() - start;
  console.log(`Verifying alone, done by the worker: ${(verifying / BUDGET_MS).toFixed(0)}× the budget`);
} finally {
  await extension.browser.close();
  site.close();
}
