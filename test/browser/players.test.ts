import { readFileSync } from 'node:fs';
import type { Browser, Page } from 'puppeteer-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../../scripts/browser.ts';
import { listenOnLoopback, sendFile } from '../../src/demo/http.ts';
import { createGate } from '../../src/gate/index.ts';
import { inPackage } from '../../src/package-root.ts';
import { type Extension, openExtension, until } from '../support/browser.ts';
import { bind, decide, openSite } from '../support/lock.ts';
import { startLibrarySite } from '../support/page-library.ts';
import { BROWSERS } from '../support/suite.ts';
import { accessToken, issuer } from '../support/tokens.ts';

/** The demo's HLS segments are fragmented MP4, which DASH can list as they are. */
const MPD = `<?xml version="1.0"?>
<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="urn:mpeg:dash:profile:isoff-live:2011" type="static"
     mediaPresentationDuration="PT12S" minBufferTime="PT2S">
  <Period><AdaptationSet contentType="video" mimeType="video/mp4">
    <Representation id="clip" codecs="vp09.00.21.08" width="640" height="360" bandwidth="70000">
      <SegmentTemplate initialization="init.mp4" media="segment-$Number$.m4s" startNumber="0" duration="2" />
    </Representation>
  </AdaptationSet></Period>
</MPD>`;

async function startMedia() {
  const gate = createGate({ signers: [issuer], requireLock: true });
  const answers: { file: string; status: number }[] = [];
  const server = await listenOnLoopback(0, (request, response, { pathname }) => {
    response.setHeader('Access-Control-Allow-Origin', '*');
    response.setHeader('Access-Control-Allow-Headers', 'Authorization, Range');
    if (request.method === 'OPTIONS') return void response.writeHead(204).end();
    const file = pathname.slice(pathname.lastIndexOf('/'));
    response.on('finish', () => answers.push({ file, status: response.statusCode }));
    gate(request, response, () => {
      if (file === '/clip.mpd') response.writeHead(200, { 'Content-Type': 'application/dash+xml' }).end(MPD);
      else void sendFile(request, response, inPackage('src/demo/clip'), file);
    });
  });
  onTestFinished(server.close);
  return { origin: `http://127.0.0.1:${server.port}`, answers };
}

/** Each runs in the page, set up as its own manual says. Between them: XHR and fetch, a Bearer header and a path. */
const PLAYERS = {
  'hls.js': {
    script: 'hls.js/dist/hls.min.js',
    start(video, media, token) {
      const hls = new Hls({
        xhrSetup(xhr, url) {
          xhr.open('GET', url);
          xhr.setRequestHeader('Authorization', `Bearer ${token}`);
        },
      });
      hls.loadSource(`${media}/clip.m3u8`);
      hls.attachMedia(video);
    },
  },
  'dash.js': {
    script: 'dashjs/dist/modern/umd/dash.mediaplayer.min.js',
    start(video, media, token) {
      dashjs.MediaPlayer().create().initialize(video, `${media}/t/${token}/clip.mpd`, true);
    },
  },
  Shaka: {
    script: 'shaka-player/dist/shaka-player.dash-es2021.js',
    async start(video, media, token) {
      const player = new shaka.Player();
      await player.attach(video);
      player.getNetworkingEngine().registerRequestFilter((_, request) => {
        request.headers.Authorization = `Bearer ${token}`;
      });
      await player.load(`${media}/clip.mpd`);
    },
  },
};

async function expectToPlay(player: string, open: (url: string) => Promise<Page>, approve: () => Promise<unknown>) {
  const { script, start } = PLAYERS[player];
  const [site, media] = await Promise.all([startLibrarySite(), startMedia()]);
  const page = await open(site.origin);
  onTestFinished(() => page.close());
  const loadPlayer = () => page.addScriptTag({ content: readFileSync(inPackage('node_modules', script), 'utf8') });
  // Shaka keeps the fetch that it finds on loading, so with no extension the manual has it load after the lock.
  const loadsLate = player === 'Shaka' && !(await page.evaluate(() => 'countersign' in window));
  if (!loadsLate) await loadPlayer();
  await page.evaluate((audience) => {
    window.asked = window.library.requestLock({ audiences: [audience] }).then((lock) => (window.lock = lock));
  }, media.origin);
  await approve();
  const { aek, holder } = await page.evaluate(() => window.asked.then(({ aek, holder }) => ({ aek, holder })));
  const token = accessToken({ cnf: { aek } });
  expect(await bind(page, token)).toBe('bound');

  if (loadsLate) await loadPlayer();
  await page.bringToFront();
  const video = await page.evaluateHandle(() =>
    document.body.appendChild(Object.assign(document.createElement('video'), { muted: true, autoplay: true })),
  );
  await page.evaluate(start, video, media.origin, token);
  await until(() => video.evaluate(({ currentTime }) => currentTime > 0.3), 'the video to play');
  await until(() => media.answers.some(({ file }) => file === '/segment-2.m4s'), 'the third segment');
  expect(media.answers.filter(({ status }) => status !== 200)).toEqual([]);
  expect((await fetch(`${media.origin}/t/${token}/segment-0.m4s`)).status).toBe(401);
  return holder;
}

describe.each(BROWSERS)('with the extension in %s', (name) => {
  let extension: Extension;
  beforeAll(async () => {
    extension = await openExtension(name);
  });
  afterAll(() => extension.browser.close());

  test.each(Object.keys(PLAYERS))('%s plays a locked clip', async (player) => {
    const open = (url: string) => openSite(extension, url);
    expect(await expectToPlay(player, open, () => decide(extension, 'Approve'))).toBe('extension');
  });
});

describe.each(BROWSERS)('with no extension in %s', (name) => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser(name);
  });
  afterAll(() => browser.close());

  test.each(Object.keys(PLAYERS))('%s plays a locked clip', async (player) => {
    const open = async (url: string) => {
      const page = await browser.newPage();
      await page.goto(url);
      return page;
    };
    expect(await expectToPlay(player, open, async () => {})).toBe('page');
  });
});
