// What leaves the browser, as its server sees it. The workbench has the panel's view, and both browsers can be driven there.
import { afterAll, beforeEach, describe, expect, test } from 'vitest';
import type { HttpRequest } from '../../src/traffic/exchange.ts';
import { requestTo } from '../replay/captures.ts';
import { failed, harOf } from '../replay/locked.ts';
import { finished, run } from '../replay/panel.ts';
import { closedOrigin, startRecorder, valuesOf } from '../replay/recorder.ts';
import { findPage, press, until } from '../support/browser.ts';
import { lockAndBind } from '../support/lock.ts';
import { click, fill, textOf } from '../support/panel.ts';
import { BROWSERS, lockSuite } from '../support/suite.ts';
import { accessToken } from '../support/tokens.ts';
import { preapproveHost } from '../support/worker.ts';

const server = await startRecorder(({ url }, response) => {
  if (url === '/hang') return;
  if (url === '/login')
    return response.writeHead(200, { 'Set-Cookie': 'own=1', 'Content-Type': 'text/html' }).end('in');
  return url === '/moved' ? response.writeHead(302, { Location: '/elsewhere' }).end() : 200;
});
afterAll(server.close);
beforeEach(() => void server.seen.splice(0));

const bearer = ['Authorization', `Bearer ${accessToken()}`] as const;
const replayed = () => server.seen.filter(({ url }) => !/login|favicon/.test(url));

describe.each(BROWSERS)('replay in %s', (name) => {
  const suite = lockSuite(name);

  async function open(request: HttpRequest) {
    const page = await suite.extension.openUi('workbench');
    await fill(page, '#pasted', harOf(request));
    await click(page, 'Replay');
    await until(() => page.$('.replay'), 'the Replay tab');
    return page;
  }

  test('the lock’s own injection repairs no variation, and a fresh request can be copied', async () => {
    const { token } = await lockAndBind(suite.extension, suite.page, [suite.audience.origin]);
    const page = await open(requestTo(`${suite.audience.origin}/a?authorization=${token}`));
    expect(failed(await run(page, 'Test this endpoint'))).toEqual([]);
    const confirmations = suite.audience.seen.map(({ authorization }) => authorization);
    expect(suite.audience.seen.map(({ status }) => status)).toEqual([200, 401, 401, 401, 401, 401]);
    expect([confirmations[1], new Set(confirmations.slice(0, 4)).size]).toEqual([null, 4]);

    // The copy comes after a round trip to the background, which the click's permission must outlast.
    await click(page, 'Share…');
    await (await page.waitForSelector('.share-menu [value=fresh]')).click();
    await click(page, 'Copy as fetch');
    await expect.poll(() => textOf(page, '.share-menu [role=status]')).toContain('Copied');
  });

  test('sends the captured cookies and origin, not the browser’s, and says what it could not set', async () => {
    await suite.page.goto(`${server.origin}/login`);
    const reserved = Object.entries({
      cookie: 'captured=1',
      origin: 'https://app.example',
      referer: 'https://app.example/a',
      'user-agent': 'Phone',
    });
    const page = await open(requestTo(server.origin, { headers: [bearer, ...reserved, ['Host', 'api.example']] }));
    await run(page, 'Test this endpoint');
    for (const [header, value] of reserved) expect(valuesOf(replayed()[0], header)).toEqual([value]);
    expect(['cookie', 'authorization'].flatMap((header) => valuesOf(replayed().at(-1), header))).toEqual([]);
    expect((await textOf(page, '.replay')).match(/would not let us set the \S+/g)).toEqual([
      'would not let us set the Host',
    ]);
  });

  test('sends edits, and a POST only once it is confirmed', async () => {
    const page = await open(requestTo(server.origin, { headers: [bearer] }));
    await page.click('.replay-editor summary');
    const edits = {
      method: 'post',
      url: `${server.origin}/edited`,
      headers: `${bearer.join(': ')}\nnonsense`,
      body: 'é',
    };
    for (const [field, text] of Object.entries(edits)) await fill(page, `.replay [name=${field}]`, text);
    await click(page, 'Replay as captured');
    await expect.poll(() => textOf(page, '.replay [role=alert]')).toContain('Line 2 of the headers');
    await fill(page, '.replay [name=headers]', `${bearer.join(': ')}\nX-Added: 1`);
    await click(page, 'Replay as captured');
    await expect.poll(() => textOf(page, '.replay [role=alert]')).toContain('POST can change data');
    expect(replayed()).toEqual([]);
    expect(await run(page, 'Send anyway')).toMatchObject([{ passed: true }]);
    expect(replayed()).toMatchObject([{ method: 'POST', url: '/edited', body: Buffer.from('é') }]);
    expect(['x-added', 'origin', 'content-type'].map((header) => valuesOf(replayed()[0], header))).toEqual([
      ['1'],
      [],
      [],
    ]);
  });

  test('sends nothing in place of a file, until its content is typed in', async () => {
    const page = await suite.extension.openUi('workbench');
    await fill(page, '#pasted', `curl ${server.origin}/upload --oauth2-bearer ${accessToken()} --data @body.txt`);
    await click(page, 'Replay');
    const [{ failure }] = await run(page, 'Replay as captured');
    expect(failure).toMatch(/^Not sent.*--data from a file/);
    expect(replayed()).toEqual([]);

    await page.click('.replay-editor summary');
    await fill(page, '.replay [name=body]', 'a=1');
    await click(page, 'Replay as captured');
    await run(page, 'Send anyway');
    expect(replayed()).toMatchObject([{ method: 'POST', url: '/upload', body: Buffer.from('a=1') }]);
  });

  test('reports a redirect and a refused connection, and can be stopped', async () => {
    const page = await open(requestTo(`${server.origin}/moved`, { headers: [bearer] }));
    expect(await run(page, 'Replay as captured')).toMatchObject([{ status: 302 }]);
    expect(replayed()).toHaveLength(1);
    await fill(page, '[name=target]', await closedOrigin());
    expect((await run(page, 'Replay as captured'))[0].failure).toContain('refused the connection');

    await fill(page, '[name=target]', '');
    await fill(page, '.replay [name=url]', `${server.origin}/hang`);
    await click(page, 'Test this endpoint');
    await expect.poll(() => replayed().length).toBe(2);
    await run(page, 'Stop');
    expect(await textOf(page, '.replay-summary.bad')).toContain('Stopped');
  });

  test('asks for a host permission when a target needs one, and then goes on', async () => {
    await preapproveHost(suite.extension, 'http://staging.localhost/*');
    const page = await open(requestTo(server.origin, { headers: [bearer] }));
    const target = server.origin.replace('127.0.0.1', 'staging.localhost');
    await fill(page, '[name=target]', target);
    await click(page, 'Replay as captured');
    await click(page, 'Allow access…');
    const prompt = await until(() => findPage(suite.extension.browser, '/ui/replay/'), 'the access window');
    expect(replayed()).toEqual([]);
    await press(prompt, 'Allow');
    expect(await finished(page)).toMatchObject([{ passed: true }]);
    expect(valuesOf(replayed()[0], 'host')).toEqual([new URL(target).host]);
  });
});
