// Our decode-and-verify beside each format's own library, on the same distinct tokens, one at a time.
import { inflateRawSync } from 'node:zlib';
import { getBytes, keccak256, recoverAddress, verifyMessage } from 'ethers';
import { exportJWK, generateKeyPair, jwtVerify, SignJWT } from 'jose';
import { listenOnLoopback } from '../../src/demo/http.ts';
import { verify } from '../../src/tokens/formats.ts';
import { generateSigningKey } from '../../src/tokens/keys.ts';
import type { Trust } from '../../src/tokens/report.ts';
import { judge } from '../../src/tokens/verdict.ts';
import { ArianeeAccessToken, arianeeIssuer, elvClient, elvUtils, ethAuth, ethAuthToken } from '../tokens/peers.ts';

/** Many short rounds and their median, so that other load on the machine falls on both alike. */
const ROUNDS = 61;
const WARM_UP_ROUNDS = 20;

interface Case {
  name: string;
  peer: string;
  /** Tokens in each round. */
  count: number;
  target: number;
  trust?: Trust;
  make(serial: number): Promise<string>;
  theirs(token: string): unknown;
}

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

async function joseCase(alg: string): Promise<Case> {
  const secret = () => crypto.subtle.generateKey({ name: 'HMAC', hash: 'SHA-256' }, true, ['sign', 'verify']);
  const shared = alg === 'HS256' ? await secret() : null;
  const { privateKey, publicKey } = shared ? { privateKey: shared, publicKey: shared } : await generateKeyPair(alg);
  return {
    name: `JWT ${alg}`,
    peer: 'jose',
    count: 100,
    target: 1,
    trust: { jwtKeys: [JSON.stringify(await exportJWK(publicKey))] },
    make: (serial) =>
      new SignJWT({ iss: 'https://issuer.example', sub: `user-${serial}`, aud: 'api', scope: 'read write' })
        .setProtectedHeader({ alg, typ: 'JWT' })
        .setIssuedAt()
        .setExpirationTime('1h')
        .sign(privateKey),
    theirs: (token) => jwtVerify(token, publicKey),
  };
}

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
  ...(await Promise.all(['HS256', 'RS256', 'ES256', 'EdDSA'].map(joseCase))),
];

/** Microseconds for each token. */
async function time(tokens: string[], accepts: (token: string) => unknown) {
  const start = performance.now();
  for (const token of tokens) if (!(await accepts(token))) throw new Error(`Refused: ${token}`);
  return ((performance.now() - start) * 1000) / tokens.length;
}

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

const rows = {};
for (const { name, peer, count, target, trust, make, theirs } of CASES) {
  const ours = async (token: string) => judge(await verify(token, trust), Date.now()).verdict === 'valid';
  const rounds = [];
  // The two take turns to go first.
  for (let round = 0; round < WARM_UP_ROUNDS + ROUNDS; round++) {
    const tokens = await Promise.all(Array.from({ length: count }, (_, index) => make(round * count + index)));
    const [first, second] = round % 2 ? [ours, theirs] : [theirs, ours];
    const times = [await time(tokens, first), await time(tokens, second)];
    if (round >= WARM_UP_ROUNDS) rounds.push(round % 2 ? times : times.reverse());
  }
  const ratio = median(rounds.map(([us, them]) => them / us));
  rows[name] = {
    peer,
    'ours, µs': Math.round(median(rounds.map(([us]) => us))),
    'theirs, µs': Math.round(median(rounds.map(([, them]) => them))),
    'times as fast': Number(ratio.toFixed(2)),
    target: `${target}: ${ratio >= target ? 'met' : 'missed'}`,
  };
}
console.table(rows);
await nowhere.close();
