// Many locks under steady traffic, with short confirmations, while the worker is stopped at seeded moments.
import fc from 'fast-check';
import type { Page } from 'puppeteer-core';
import { openExtension, sleep, stopWorker } from '../support/browser.ts';
import { lockAndBind, openSite } from '../support/lock.ts';
import { startAudience, startSite } from '../support/servers.ts';
import { issuer } from '../support/tokens.ts';
import { inWorker, sessionRules, storedLocks } from '../support/worker.ts';

export interface SoakPlan {
  locks: number;
  requests: number;
  stops: number;
  seed: number;
}

const LOCKS_PER_SITE = 5;
const TTL_SECONDS = 4;

/** One round for one lock: eight scripted requests, an image or a video, and its token sent to a stranger. */
const REQUESTS_PER_ROUND = 10;
const ROUND = `window.round = (origin, token, stranger, n) => {
  const headers = { Authorization: 'Bearer ' + token };
  const inUrl = (kind, file = 'a') => origin + '/' + file + '?authorization=' + token + '&id=' + kind + '&n=' + n;
  const xhr = (url, headers = {}) => new Promise((onloadend) => {
    const request = Object.assign(new XMLHttpRequest(), { onloadend });
    request.open('GET', url);
    for (const header of Object.entries(headers)) request.setRequestHeader(...header);
    request.send();
  });
  const get = (url, init) => fetch(url, init).then((response) => response.text());
  const media = (tag, file) => new Promise((done) => {
    const element = document.createElement(tag);
    // Chromium never frees an <img> whose src is taken away, with or without an extension.
    const finish = () => { element.remove(); if (tag === 'video') { element.removeAttribute('src'); element.load(); } done(); };
    Object.assign(element, { onload: finish, onloadedmetadata: finish, onerror: finish, preload: 'metadata', src: inUrl(tag, file) });
    document.body.append(element);
  });
  const scripted = (copy) => [
    get(inUrl('fetch') + copy), get(origin + '/a?id=fetch', { headers }),
    xhr(inUrl('xhr') + copy), xhr(origin + '/a?id=xhr', headers),
  ];
  return Promise.all([
    ...scripted('a'), ...scripted('b'),
    n % 4 === 0 && !document.hidden ? media('video', 'clip.mp4') : media('img', 'a.gif'),
    get(stranger + '/open?authorization=' + token, { headers }),
  ]).then(() => {});
}`;

async function heapOf(session) {
  await session.send('HeapProfiler.collectGarbage');
  const { usedSize } = await session.send('Runtime.getHeapUsage');
  await session.detach();
  return usedSize as number;
}

export async function soak({ locks, requests, stops, seed }: SoakPlan) {
  const extension = await openExtension('chromium', { networkEnabled: false });
  const stranger = await startAudience(issuer);
  const servers: { close(): Promise<void> }[] = [stranger];
  try {
    const pages: Page[] = [];
    const held = [];
    for (let index = 0; index < locks; index++) {
      if (index % LOCKS_PER_SITE === 0) {
        const site = await startSite();
        servers.push(site);
        // A window each: a hidden tab loads no video.
        pages.push(await openSite(extension, site.origin, { type: 'window' }));
        await pages.at(-1).evaluate(`window.held = []; ${ROUND}`);
      }
      const [page, audience] = [pages.at(-1), await startAudience(issuer)];
      servers.push(audience);
      const { token } = await lockAndBind(extension, page, [audience.origin], { ttl: TTL_SECONDS });
      await page.evaluate('void held.push(lock)');
      held.push({ page, audience, token });
    }

    const ui = await extension.openUi('options');
    const memory = async () => {
      await inWorker(extension, '0');
      const worker = extension.browser.targets().findLast((target) => target.type() === 'service_worker');
      const sessions = await Promise.all([worker, ...pages].map((each) => each.createCDPSession()));
      const [workerHeap, ...pageHeaps] = await Promise.all(sessions.map(heapOf));
      const stored = await ui.evaluate(async () => JSON.stringify(await chrome.storage.session.get(null)).length);
      return { worker: workerHeap, pages: pageHeaps.reduce((sum, size) => sum + size), stored };
    };

    const rounds = Math.ceil(requests / REQUESTS_PER_ROUND / locks);
    const moments = fc.sample(fc.noBias(fc.record({ round: fc.nat(rounds - 1), delayMs: fc.nat(300) })), {
      seed,
      numRuns: stops,
    });
    const samples = [];
    for (let round = 0; round < rounds; round++) {
      const traffic = Promise.all(
        held.map(({ page, audience, token }) =>
          page.evaluate((...args) => window.round(...args), audience.origin, token, stranger.origin, round),
        ),
      );
      for (const { delayMs } of moments.filter((moment) => moment.round === round)) {
        await sleep(delayMs);
        await stopWorker(pages[0]);
      }
      await traffic;
      if (round === Math.floor(rounds / 4) || round === rounds - 1) samples.push(await memory());
    }

    for (const page of pages) await page.evaluate('Promise.all(held.map((lock) => lock.release()))');
    const tally = (kind: string) => {
      const seen = held.flatMap(({ audience }) => audience.named(kind));
      return { sent: seen.length, refused: seen.filter(({ status }) => status !== 200).length };
    };
    return {
      fetch: tally('fetch'),
      xhr: tally('xhr'),
      img: tally('img'),
      video: tally('video'),
      wrongOrigin: {
        sent: stranger.seen.length,
        confirmed: [...stranger.seen, ...stranger.preflights].filter(({ url, authorization }) =>
          /\baccsjc/.test(`${url} ${authorization}`),
        ).length,
      },
      left: { rules: (await sessionRules(ui)).length, keys: (await storedLocks(ui)).length },
      memory: { early: samples[0], late: samples.at(-1) },
    };
  } finally {
    await Promise.all([extension.browser.close(), ...servers.map((server) => server.close())]);
  }
}
