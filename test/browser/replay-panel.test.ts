import { execFile } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import type { Outcome } from '../../src/demo/media-server.ts';
import { startDemo } from '../../src/demo/start-demo.ts';
import { scratchFolder } from '../replay/captures.ts';
import { ALL_VARIATIONS, AUDIT_CAUGHT_BY, CAUGHT_BY, failed } from '../replay/locked.ts';
import { openDemoInPanel, openReplay, run } from '../replay/panel.ts';
import { startRecorder } from '../replay/recorder.ts';
import { askFrom, axeProblems, openExtension, until } from '../support/browser.ts';
import { runCli } from '../support/cli.ts';
import { click, clickRow, fill, rowsOf, textOf } from '../support/panel.ts';

const { folder, save } = scratchFolder();
const demo = await startDemo({ port: 0 });
const signerKey = await (await fetch(`${demo.site}/signer.key`)).text();
const log: Outcome[] = [];
demo.outcomes.on('outcome', (outcome) => outcome.file.endsWith('.m3u8') && log.push(outcome));

let extension: Awaited<ReturnType<typeof openExtension>>;
let opened: Awaited<ReturnType<typeof openDemoInPanel>>;
let panel: typeof opened.panel;
beforeAll(async () => {
  extension = await openExtension('chromium', { downloadBehavior: { policy: 'allow', downloadPath: folder } });
  opened = await openDemoInPanel(extension, demo);
  panel = opened.panel;
  await opened.devtools.setViewport({ width: 1100, height: 1000 });
});
afterAll(() => Promise.all([extension?.browser.close(), demo.close()]));
beforeEach(async () => {
  log.length = 0;
  await askFrom(panel, 'set-test-key', null);
});

const CORRECT = `${new URL(demo.media).port}/clip.m3u8`;

describe('Test this endpoint', () => {
  test('with the live lock alone: the server’s log shows that nothing repaired a bad request', async () => {
    await openReplay(panel, CORRECT);
    const rows = await run(panel, 'Test this endpoint');
    expect(rows.map(({ variation }) => variation)).toEqual(ALL_VARIATIONS.filter((name) => name !== 'expired'));
    expect(failed(rows)).toEqual([]);
    expect(log.map(({ refusal }) => refusal)).toEqual([
      null,
      'confirmation-missing',
      'confirmation-stale',
      'confirmation-wrong-key',
      'token-invalid',
      'token-missing',
    ]);
    expect(await textOf(panel, '.replay')).toMatch(/Not tested: expired.*test key/);
    expect(await textOf(panel, '.replay')).not.toContain('would not let us');
  });

  test.each([['correct', []], ...Object.entries(CAUGHT_BY)])(
    'with the test key, gate %s fails %j',
    async (gate, failures) => {
      await askFrom(panel, 'set-test-key', signerKey);
      await openReplay(panel, gate === 'correct' ? CORRECT : gate);
      const rows = await run(panel, 'Test this endpoint');
      expect([rows.length, failed(rows)]).toEqual([7, failures]);
      for (const { failure } of rows.filter(({ passed }) => !passed)) expect(failure).toMatch(/^The server accepted /);
    },
  );

  test('opens a response, compares it with the original, and has no serious axe finding', async () => {
    await openReplay(panel, 'ignores-age');
    await run(panel, 'Test this endpoint');
    await click(panel, 'wrong-key');
    await expect.poll(() => textOf(panel, '.replay-detail pre')).toContain('"code": "confirmation-wrong-key"');
    await click(panel, 'Compare with original');
    await expect.poll(() => textOf(panel, '.replay-detail del')).toContain('Status 200');
    expect(await textOf(panel, '.replay-detail ins')).toContain('Status 401');
    await panel.click('.replay-editor summary');
    expect(await axeProblems(panel)).toEqual([]);
  });

  test('runs on a selection', async () => {
    await clickRow(panel, 'ignores-age');
    await opened.devtools.keyboard.down('Control');
    await clickRow(panel, 'ignores-signer');
    await opened.devtools.keyboard.up('Control');
    expect(failed(await run(panel, 'Test 2 requests')).sort()).toEqual(['stale-confirmation', 'wrong-key']);
  });
});

test('the live lock signs for no origin but its audience', async ({ onTestFinished }) => {
  const stranger = await startRecorder();
  onTestFinished(async () => void (await Promise.all([stranger.close(), fill(panel, '[name=target]', '')])));
  await openReplay(panel, CORRECT);
  await fill(panel, '[name=target]', stranger.origin);
  const [{ failure }] = await run(panel, 'Replay signed anew');
  expect(failure).toContain(`The live lock signs only for ${demo.media}`);
  expect([stranger.seen, log]).toEqual([[], []]);
});

test('a web page cannot ask for these confirmations, even from the content script’s world', async () => {
  const accessToken = /authorization=(\w+)/.exec(await opened.page.$eval('#curl', ({ value }) => value))[1];
  const input = { url: demo.media, accessToken };
  expect(await askFrom(panel, 'confirm-for-replay', input)).toMatchObject({
    ok: true,
    value: { stale: expect.any(String) },
  });

  const session = await opened.page.createCDPSession();
  const worlds = [];
  session.on('Runtime.executionContextCreated', ({ context }) => worlds.push(context));
  await session.send('Runtime.enable');
  const { id: contextId } = worlds.find(({ origin }) => origin === extension.extensionOrigin);
  const expression = `chrome.runtime.sendMessage(${JSON.stringify({ endpoint: 'confirm-for-replay', input })})`;
  const { result } = await session.send('Runtime.evaluate', {
    expression,
    contextId,
    awaitPromise: true,
    returnByValue: true,
  });
  expect(result.value).toMatchObject({ ok: false, code: 'denied' });
  expect(await opened.page.evaluate(() => typeof globalThis.chrome?.runtime)).toBe('undefined');
});

describe('Audit', () => {
  beforeAll(async () => {
    await opened.page.$eval('#audit', (button) => button.click());
    await until(async () => (await rowsOf(panel)).filter(({ url }) => url.includes('orders')).length >= 9, 'rows');
  });

  test('with the live lock alone, it catches a gate that trusts a wrapper', async () => {
    await openReplay(panel, 'trusts-wrapper');
    expect(failed(await run(panel, 'Audit'))).toEqual(['wrapped-lock']);
    expect(await textOf(panel, '.replay')).toMatch(/Not tested: not-yet-valid.*test key/);
  });

  test.each(AUDIT_CAUGHT_BY.filter(([, fault]) => /confuses|reuse/.test(fault)))(
    'with the test key, the %s behind %s fails %s',
    async (_, fault, variation) => {
      await askFrom(panel, 'set-test-key', signerKey);
      await openReplay(panel, fault);
      const rows = await run(panel, 'Audit');
      expect([rows.length, failed(rows)]).toEqual([17, [variation]]);
    },
  );
});

describe('Share', () => {
  async function share(choice: string | null, action: string) {
    await clickRow(panel, CORRECT);
    await panel.evaluate(() =>
      addEventListener('copy', (event) => (window.copied = event.clipboardData.getData('text'))),
    );
    await click(panel, 'Share…');
    if (choice) await (await panel.waitForSelector(`.share-menu [value=${choice}]`)).click();
    await click(panel, action);
    await until(() => panel.$('.share-menu .notice.good'), 'the outcome');
    await opened.devtools.keyboard.press('Escape');
    return panel.evaluate(() => window.copied);
  }
  const bash = (command: string) => promisify(execFile)('bash', [save(command)], { env: { PATH: process.env.PATH } });

  test('a cURL command with a fresh confirmation works, and the next is redacted again', async () => {
    expect((await bash(await share('fresh', 'Copy as cURL (bash)'))).stdout).toContain('#EXTM3U');
    expect((await bash(await share(null, 'Copy as cURL (bash)'))).stdout).toContain('token-invalid');
  });

  test('a HAR with secrets catches every faulty gate from the command line', async () => {
    await share('kept', 'Export the list as HAR');
    const file = join(folder, 'countersign-with-secrets.har');
    await until(() => existsSync(file), 'the download');
    const { stdout } = await runCli(['replay', file, '--signer-file', save(signerKey), '--variations', '--json']);
    expect(failed(JSON.parse(stdout).results).sort()).toEqual(Object.values(CAUGHT_BY).flat().sort());
  });

  test('a redacted HAR opens in Chrome’s Network panel and in ours', async () => {
    const listed = (await rowsOf(panel)).length;
    await share(null, 'Export the list as HAR');
    const file = join(folder, 'countersign-redacted.har');
    await until(() => existsSync(file), 'the download');
    const har = readFileSync(file, 'utf8');

    await panel.evaluate((har) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([har], 'shared.har'));
      dispatchEvent(new DragEvent('drop', { dataTransfer }));
    }, har);
    await expect
      .poll(async () => (await rowsOf(panel)).map(({ verdict }) => verdict === 'valid'))
      .toEqual(Array(listed).fill(false));

    await opened.show('network');
    const imported = await opened.devtools.evaluate(`(async () => {
      const { NetworkPanel } = await import('./panels/network/network.js');
      const { NetworkLog } = await import('./models/logs/logs.js');
      await NetworkPanel.NetworkPanel.instance().networkLogView.onLoadFromFile(new File([${JSON.stringify(har)}], 'a.har'));
      return NetworkLog.NetworkLog.instance().requests().map((request) => [request.url(), request.statusCode]);
    })()`);
    expect(imported).toEqual(
      JSON.parse(har).log.entries.map(({ request, response }) => [request.url, response.status]),
    );
  });
});
