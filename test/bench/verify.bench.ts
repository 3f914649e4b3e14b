// Our decode-and-verify beside each format's own library, on the same distinct tokens, one at a time.
import { inflateRawSync } from 'node:zlib';
import { build } from 'esbuild';
import { getBytes, keccak256, recoverAddress, verifyMessage } from 'ethers';
import { launchBrowser } from '../../scripts/browser.ts';
import { listenOnLoopback } from '../../src/demo/http.ts';
import { generateSigningKey } from '../../src/tokens/keys.ts';
import { ArianeeAccessToken, arianeeIssuer, elvClient, elvUtils, ethAuth, ethAuthToken } from '../tokens/peers.ts';
import { type Case, joseCase, measure } from './verify-cases.ts';

const privateKey = await generateSigningKey();
const nowhere = await listenOnLoopback(0, (_, response) => void response.writeHead(404).end());
const elv = elvClient(privateKey, `http://127.0.0.1:${nowhere.port}`);
const arianee = arianeeIssuer(privateKey);

/** elv-client-js only decodes, so ethers recovers the signer for it. */
function elvVerify(token: string) {
  const { payload, signature } = elvUtils.DecodeSignedToken(token);
  const data = elvUtils.FromB58(token.slice(6)).subarray(65);
  const signer = token.startsWith('acsp')
    ? verifyMessage(`Eluvio Content Fabric Access Token 1.0\n${inflateRawSync(data)}`, signature)
    : recoverAddress(getBytes(keccak256(data)), signature);
  return signer.toLowerCase() === payload.adr;
}

const ALGORITHMS = ['RS256', 'ES256', 'EdDSA'];
const secp256k1 = { count: 6, target: 2 };
const ids = { libraryId: 'ilib3Kq8WzN5cT2vHbR9xYdF4mGsEu7a', objectId: 'iq__2Fh7TnB4yCw9RkM3sXeV6pLdQa8z' };
const CASES: Case[] = [
  {
    name: 'EAT acspjc',
    peer: 'elv-client-js + ethers',
    ...secp256k1,
    make: (serial) => elv.CreateFabricToken({ context: { serial } }),
    theirs: elvVerify,
  },
  {
    name: 'EAT aessjc',
    peer: 'elv-client-js + ethers',
    ...secp256k1,
    make: (serial) => elv.CreateSignedToken({ ...ids, duration: 3_600_000, context: { serial } }),
    theirs: elvVerify,
  },
  {
    name: 'ETHAuth',
    peer: 'ethauth.js',
    ...secp256k1,
    make: (serial) => ethAuthToken(privateKey, { app: 'Bench', n: serial + 1 }),
    theirs: (token) => ethAuth.decodeProof(token),
  },
  {
    name: 'Arianee',
    peer: 'arianee-access-token',
    ...secp256k1,
    make: (serial) => arianee.createCertificateArianeeAccessToken(serial, 'mainnet'),
    theirs: (token) => ArianeeAccessToken.isArianeeAccessTokenValid(token),
  },
  await joseCase('HS256', 1),
  ...(await Promise.all(ALGORITHMS.map((alg) => joseCase(alg, 1.2)))),
];

async function inChromium() {
  const { outputFiles } = await build({
    entryPoints: [`${import.meta.dirname}/verify-cases.ts`],
    bundle: true,
    write: false,
    globalName: 'cases',
    external: ['tiny-secp256k1'],
  });
  // An isolated page has the finer clock.
  const headers = { 'cross-origin-opener-policy': 'same-origin', 'cross-origin-embedder-policy': 'require-corp' };
  const site = await listenOnLoopback(0, (_, response) => void response.writeHead(200, headers).end('Verifying'));
  const browser = await launchBrowser('chromium');
  try {
    const page = await browser.newPage();
    await page.goto(`http://127.0.0.1:${site.port}`);
    await page.addScriptTag({ content: outputFiles[0].text });
    const rows = {};
    for (const alg of ALGORITHMS) {
      Object.assign(rows, await page.evaluate(`cases.joseCase('${alg}', 1).then((one) => cases.measure([one]))`));
    }
    return rows;
  } finally {
    await Promise.all([browser.close(), site.close()]);
  }
}

console.log('In Node');
console.table(await measure(CASES));
await nowhere.close();
console.log('In Chromium');
console.table(await inChromium());
