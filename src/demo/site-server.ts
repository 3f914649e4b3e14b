import type { EventEmitter } from 'node:events';
import { bytesToHex } from '@noble/hashes/utils.js';
import { inPackage } from '../package-root.ts';
import { signEat } from '../tokens/eat/sign.ts';
import { dpopRoutes } from './dpop-routes.ts';
import { API_FAULTS, CLIP_FAULTS, PLAIN_FAULTS } from './faults.ts';
import { formatsHandler } from './formats-api.ts';
import { type Handler, sendFile, sendJson } from './http.ts';
import type { Outcome } from './media-server.ts';
import { API_PATH, makeApiRequests } from './orders-api.ts';

export interface DemoConfig {
  media: string;
  /** The faulty gates in front of the clip: those that `--variations` catches, and those that take an audit. */
  faults: string[];
  auditFaults: string[];
}

interface SiteOptions {
  signerKey: Uint8Array;
  media: string;
  outcomes: EventEmitter<{ outcome: [Outcome] }>;
}

/** Made up for the demo, in the form of a real space id. */
const SPACE = 'ispc2Dm5XRfPGJ8wKkQ1uLbT7nVhYs3c';

/** The rental shop: its pages, and the back end that issues access tokens. */
export function siteHandler({ signerKey, media, outcomes }: SiteOptions): Handler {
  const routes: Record<string, Handler> = {
    ...dpopRoutes(signerKey),

    '/api/config': (_, response) =>
      sendJson(response, 200, {
        media,
        faults: Object.keys(PLAIN_FAULTS),
        auditFaults: Object.keys(CLIP_FAULTS),
      } satisfies DemoConfig),

    async '/api/order-requests'(_, response) {
      const gates = ['', ...Object.keys(API_FAULTS).map((fault) => `/faulty/${fault}`)];
      sendJson(
        response,
        200,
        await makeApiRequests(
          signerKey,
          gates.map((gate) => media + gate + API_PATH),
        ),
      );
    },

    '/api/token'(_, response, { searchParams }) {
      const aek = searchParams.get('aek') ?? '';
      if (!/^0x[\da-f]{40}$/i.test(aek)) throw new Error('Give the lock’s address as ?aek=0x…');
      const iat = Date.now();
      const claims = { spc: SPACE, sub: 'demo viewer', gra: 'read', iat, exp: iat + 3_600_000, cnf: { aek, ttl: 30 } };
      sendJson(response, 200, { token: signEat({ type: 'client-signed', claims }, signerKey) });
    },

    // The page cannot play the stranger itself: the extension would confirm its request.
    async '/api/as-stranger'(_, response, { searchParams }) {
      const url = new URL(searchParams.get('url') ?? '');
      if (url.origin !== media) throw new Error('Only addresses on the demo’s media server can be tried.');
      const answer = await fetch(url, { redirect: 'manual' });
      const body = await answer.text();
      sendJson(response, 200, { status: answer.status, code: answer.status === 401 ? JSON.parse(body).code : null });
    },

    '/api/outcomes'(_, response) {
      const send = (outcome: Outcome): void => void response.write(`data: ${JSON.stringify(outcome)}\n\n`);
      // Firefox opens an EventSource only on its first byte.
      response.writeHead(200, { 'Content-Type': 'text/event-stream', 'Cache-Control': 'no-store' }).write(': open\n\n');
      outcomes.on('outcome', send);
      response.on('close', () => outcomes.off('outcome', send));
    },

    '/signer.key': (_, response) =>
      void response
        .writeHead(200, { 'Content-Type': 'text/plain', 'Cache-Control': 'no-store' })
        .end(`0x${bytesToHex(signerKey)}\n`),
  };

  const formats = formatsHandler(signerKey, media);
  const pages = inPackage('dist/demo');
  return (request, response, url) => {
    const route = url.pathname.startsWith('/formats/') ? formats : routes[url.pathname];
    return route
      ? route(request, response, url)
      : sendFile(request, response, pages, url.pathname === '/' ? '/index.html' : url.pathname);
  };
}
