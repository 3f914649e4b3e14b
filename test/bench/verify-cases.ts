// The half of verify.bench.ts that runs in a browser too.
import { exportJWK, generateKeyPair, jwtVerify, SignJWT } from 'jose';
import { verify } from '../../src/tokens/formats.ts';
import type { Trust } from '../../src/tokens/report.ts';
import { judge } from '../../src/tokens/verdict.ts';

/** Many short rounds and their median, so that other load on the machine falls on both alike. */
const ROUNDS = 61;
const WARM_UP_ROUNDS = 20;

export interface Case {
  name: string;
  peer: string;
  /** Tokens in each round. */
  count: number;
  target: number;
  trust?: Trust;
  make(serial: number): Promise<string>;
  theirs(token: string): unknown;
}

export async function joseCase(alg: string, target: number): Promise<Case> {
  const secret = () => crypto.subtle.generateKey({ name: 'HMAC', hash: 'SHA-256' }, true, ['sign', 'verify']);
  const shared = alg === 'HS256' ? await secret() : null;
  const { privateKey, publicKey } = shared ? { privateKey: shared, publicKey: shared } : await generateKeyPair(alg);
  return {
    name: `JWT ${alg}`,
    peer: 'jose',
    count: 100,
    target,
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

/** Microseconds for each token. */
async function time(tokens: string[], accepts: (token: string) => unknown) {
  const start = performance.now();
  for (const token of tokens) if (!(await accepts(token))) throw new Error(`Refused: ${token}`);
  return ((performance.now() - start) * 1000) / tokens.length;
}

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

export async function measure(cases: Case[]) {
  const rows = {};
  for (const { name, peer, count, target, trust, make, theirs } of cases) {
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
  return rows;
}
