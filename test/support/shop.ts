// A rental shop as a viewer meets it: on HTTPS, under names that are not loopback's, with its video on another host.
import { createServer } from 'node:https';
import { generate } from 'selfsigned';
import { sendFile } from '../../src/demo/http.ts';
import { createGate } from '../../src/gate/index.ts';
import { inPackage } from '../../src/package-root.ts';
import { accessToken, issuer } from './tokens.ts';

const HOSTS = ['shop', 'media', 'other', 'books', 'music', 'films', 'news', 'radio', 'tools', 'api'].map(
  (name) => `${name}.example`,
);

/** Sends the shop's names to loopback, and accepts its certificate. */
export const shopLaunchOptions = (name: string) => ({
  acceptInsecureCerts: true,
  args: name === 'chromium' ? ['--host-resolver-rules=MAP *.example 127.0.0.1', '--no-proxy-server'] : [],
  extraPrefsFirefox: { 'network.dns.localDomains': HOSTS.join(), 'network.proxy.type': 0 },
});

const page = (media: string, declared: string) => `<!doctype html>
  <meta charset="utf-8"><title>Shop</title>
  <meta name="countersign-audiences" content="${declared.replaceAll('"', '&quot;')}">
  <h1>Your rental</h1><p>Turn Countersign on to watch.</p><button disabled>Play</button><br><video muted width="480"></video>
  <script>
    const [status, button, video] = ['p', 'button', 'video'].map((name) => document.querySelector(name));
    const offer = () => { button.disabled = false; status.textContent = 'Ready.'; };
    window.arrivals = 0;
    addEventListener('countersign:ready', () => { arrivals++; offer(); });
    if (window.countersign) offer();
    button.onclick = async () => {
      const lock = await countersign.requestLock({ audiences: ['${media}'], reason: 'Play your rental' });
      const token = await (await fetch('/token?aek=' + lock.aek)).text();
      await lock.bind(token);
      video.src = '${media}/clip.mp4?authorization=' + token;
      await video.play();
      status.textContent = 'Playing.';
    };
  </script>`;

/** Every host serves the same. The page declares the media host, or else what `?declare=` says. */
export async function startShop() {
  const { private: key, cert } = await generate([{ name: 'commonName', value: HOSTS[0] }], {
    keyType: 'ec',
    algorithm: 'sha256',
  });
  const gate = createGate({ signers: [issuer], requireLock: true });
  const at = (name: string) => `https://${name}.example:${server.address().port}`;
  /** The headers that each CORS preflight asked for. */
  const preflights: string[] = [];
  const server = createServer({ key, cert }, (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'https://shop.example');
    if (request.method === 'OPTIONS') preflights.push(request.headers['access-control-request-headers']);
    if (pathname === '/token') response.end(accessToken({ cnf: { aek: searchParams.get('aek') } }));
    else if (pathname === '/clip.mp4')
      gate(request, response, () => sendFile(request, response, inPackage('src/demo/clip'), pathname));
    else {
      const html = page(at('media'), searchParams.get('declare') ?? at('media'));
      response.writeHead(200, { 'Content-Type': 'text/html' }).end(html);
    }
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const close = () =>
    new Promise((resolve) => {
      server.close(resolve);
      server.closeAllConnections();
    });
  return { at, close, preflights };
}
