import { type CountersignError, detectCountersign, type Lock, requestLock } from '../../page/index.ts';
import type { ApiRequest } from '../orders-api.ts';
import type { DemoConfig } from '../site-server.ts';
import { element } from './element.ts';
import { playHls, playPlain, videoUrl } from './player.ts';
import { followServerLog } from './server-log.ts';

const video = element<HTMLVideoElement>('video');
const playButton = element<HTMLButtonElement>('play');
const releaseButton = element<HTMLButtonElement>('release');

const PLAYING: Record<Lock['holder'], string> = {
  extension: 'Playing. The Countersign extension holds the key, and confirms every request.',
  page: 'Playing. This page holds the key in its memory, and confirms every request.',
};

let playback = new AbortController();

const getJson = async <Body>(path: string): Promise<Body> => (await fetch(path)).json();

function say(text: string): void {
  element('status').textContent = text;
}

function showRental(shown: boolean): void {
  releaseButton.disabled = !shown;
  element('copied').hidden = !shown;
  element('qa').hidden = !shown;
  element('tried').textContent = '';
  element('tried').className = '';
}

async function tryAsStranger(url: string): Promise<void> {
  const { status, code } = await getJson<{ status: number; code: string | null }>(
    `/api/as-stranger?url=${encodeURIComponent(url)}`,
  );
  element('tried').className = `badge ${code ? 'good' : 'bad'}`;
  element('tried').textContent = code
    ? `A stranger gets ${status}: ${code}`
    : `A stranger gets ${status}: the gate is faulty`;
}

function offerRental(lock: Lock, token: string, { media, faults, auditFaults }: DemoConfig, signal: AbortSignal): void {
  const url = videoUrl(media, token);
  const send = (to: string, headers = {}): void => void fetch(to, { headers }).then((response) => response.text());
  const sendToClip = (gate: string): void => send(`${media}${gate}/clip.m3u8?authorization=${token}`);
  const sendToEachGate = (): void => {
    sendToClip('');
    for (const fault of faults) sendToClip(`/faulty/${fault}`);
  };
  const sendToAuditGates = async (): Promise<void> => {
    for (const fault of auditFaults) sendToClip(`/faulty/${fault}`);
    for (const request of await getJson<ApiRequest[]>('/api/order-requests')) send(request.url, request.headers);
  };
  const showEnd = (): void => {
    playback.abort();
    say('The lock has ended, and its key is destroyed. Press Play to start again.');
  };
  element<HTMLInputElement>('curl').value = `curl -i "${url}"`;
  element('try').addEventListener('click', () => tryAsStranger(url), { signal });
  element('faulty').addEventListener('click', sendToEachGate, { signal });
  element('audit').addEventListener('click', sendToAuditGates, { signal });
  releaseButton.addEventListener('click', () => lock.release(), { signal });
  lock.signal.addEventListener('abort', showEnd, { signal });
  signal.addEventListener('abort', () => showRental(false));
  showRental(true);
}

async function play(config: DemoConfig): Promise<void> {
  if (detectCountersign()) say('Waiting for your approval in the Countersign window…');
  const lock = await requestLock({ audiences: [config.media], reason: 'Play your rental' });
  const { token } = await getJson<{ token: string }>(`/api/token?aek=${lock.aek}`);
  await lock.bind(token);

  playback.abort();
  playback = new AbortController();
  const { signal } = playback;
  const start = element<HTMLSelectElement>('mode').value === 'hls' ? playHls : playPlain;
  start({ video, media: config.media, token, signal, onError: (reason) => say(`The player stopped: ${reason}`) });
  offerRental(lock, token, config, signal);
  video.addEventListener('playing', () => say(PLAYING[lock.holder]), { signal });
  // The player reports its own errors.
  video.play().catch(() => {});
}

function showHolder(): void {
  const hasExtension = detectCountersign() !== null;
  element('missing').hidden = hasExtension;
  // Only the extension's network rules can add a header to a media element's requests.
  element<HTMLOptionElement>('plain').disabled = !hasExtension;
  if (releaseButton.disabled) say(hasExtension ? 'Press Play, then approve the lock.' : 'Press Play.');
}

const [config] = await Promise.all([getJson<DemoConfig>('/api/config'), followServerLog()]);
showHolder();
addEventListener('countersign:ready', showHolder);
playButton.disabled = false;
playButton.addEventListener('click', () =>
  play(config).catch(({ code, message }: CountersignError) =>
    say(code === 'denied' ? 'The lock was not approved, so nothing plays. Press Play to ask again.' : message),
  ),
);
