// Requests that no honest client sends. An error thrown by the gate would end a server, and every replica after it.
import { deflateRawSync } from 'node:zlib';
import { encode, Tagged } from 'cborg';
import express from 'express';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { listenOnLoopback } from '../../src/demo/http.ts';
import { createCheck } from '../../src/gate/check.ts';
import { createGate } from '../../src/gate/index.ts';
import { FILM, newViewer, OTHER_FILM, send } from '../support/proxy.ts';
import { accessToken, issuer, SPACE } from '../support/tokens.ts';
import { base64, eat, legacySigned } from '../tokens/by-hand.ts';
import { inClientToken, stranger } from './forgeries.ts';

const viewer = newViewer();

test('a host in the request target cannot show authorize one path and the router another', async () => {
  const gate = createGate({ signers: [issuer], authorize: ({ qid }, url) => url.pathname.split('/')[1] === qid });
  const app = express().use(gate);
  app.get('/:film/*file', ({ params }, response) => response.send(params.film));
  const server = await listenOnLoopback(0, (request, response) => app(request, response));
  onTestFinished(() => server.close());
  const get = (target: string) => send(server.port, target, { authorization: viewer.both });

  for (const origin of ['', 'http://localhost', 'HTTPS://127.0.0.1:8080', 'http://[::1]:1']) {
    expect(await get(`${origin}/${FILM}/a`), origin).toMatchObject({ status: 200, body: FILM });
  }
  for (const origin of [`http:///${OTHER_FILM}`, `http://localhost;${OTHER_FILM}`, `http://localhost'${OTHER_FILM}`]) {
    const { status, body } = await get(`${origin}/${FILM}/a`);
    expect(status, `${origin} gave ${body}`).toBe(403);
  }
});

test('a double slash, after which a handler’s own URL would see a host, is refused', () => {
  const check = createCheck({ signers: [issuer], authorize: () => true });
  const codeOf = (url: string) => check(url, [viewer.both]).refusals[0]?.code;
  for (const url of ['//a/b', '/a//b', `/t/${viewer.token}//a/b`]) expect(codeOf(url)).toBe('token-out-of-scope');
  expect(codeOf('http://localhost/a/b?next=http://localhost//')).toBeUndefined();
});

test('no data in a wrapper, a confirmation or a legacy token makes the gate throw, or adds a claim', () => {
  const check = createCheck({ signers: [issuer], authorize: () => true });
  const good = accessToken();
  const { claims } = check('/', [`Bearer ${good}`]).token;
  const names = 'spc lib qid adr txh iat exp ctx cnf aek pek ttl __proto__ toString valueOf'.split(' ');
  const legacyNames = 'qspace_id qlib_id addr tx_id grant ip_geo auth_sig tok'.split(' ');
  const name = fc.constantFrom(...names, ...legacyNames);
  const awkward = fc.oneof(
    fc.constantFrom(0, -1, 0.5, 9e15, -9e15, 1e308, null, true, '', '\ud800', SPACE, FILM, 'iusr0', 'ES256K_1', good),
    fc.constant(JSON.parse(`${'['.repeat(300)}${']'.repeat(300)}`)),
  );
  const objectOf = (leaf: fc.Arbitrary<unknown>) =>
    fc.dictionary(name, fc.oneof(leaf, fc.array(leaf, { maxLength: 2 }), fc.dictionary(name, leaf, { maxKeys: 2 })), {
      maxKeys: 3,
    });
  const tagged = fc.tuple(fc.constantFrom(40, 41, 43), fc.uint8Array({ maxLength: 10 })).map((t) => new Tagged(...t));
  const data = fc.oneof(
    objectOf(awkward).map((own) => ['j', Buffer.from(JSON.stringify({ spc: SPACE, ...own }))] as const),
    objectOf(fc.oneof(awkward, tagged, fc.bigInt(-(2n ** 63n), 2n ** 63n))).map(
      (own) => ['c', encode({ spc: SPACE, ...own })] as const,
    ),
    fc.tuple(fc.constantFrom('j', 'c', 'b'), fc.uint8Array({ maxLength: 40 })),
  );
  let accepted = 0;

  fc.assert(
    fc.property(data, objectOf(awkward), ([kind, bytes], json) => {
      const legacy = base64({ qspace_id: SPACE, ...json });
      for (const token of [
        inClientToken(good, bytes, `${kind}_`),
        inClientToken(good, deflateRawSync(bytes), kind === 'b' ? 'cc' : `${kind}c`, true),
        base64({ qid: FILM, tok: good, ...json }),
        legacy,
        legacySigned(legacy, stranger),
      ]) {
        const decision = check('/', [`Bearer ${token}`]);
        if (decision.refusals.length > 0) continue;
        accepted++;
        expect(decision.token.claims).toEqual(claims);
      }
      const confirmation = eat(`accs${kind}_`, bytes, stranger);
      expect(check('/', [`Bearer ${viewer.token}, confirmation ${confirmation}`]).refusals).not.toEqual([]);
    }),
    { numRuns: 60, seed: 9 },
  );
  expect(accepted).toBeGreaterThan(20);
});
