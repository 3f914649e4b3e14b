import fc from 'fast-check';
import { expect, test } from 'vitest';
import { credentialsOf } from '../../src/schemes/app-lock/credentials.ts';
import { locateToken, placeConfirmation, urlHolds } from '../../src/schemes/app-lock/placement.ts';

const A = `acssjc${'A'.repeat(90)}`;
const [OLD, NEW] = ['accsjcOld', 'accsjcNew'];
const SITE = 'https://media.example';

test.each([
  [`${SITE}/v?authorization=${A}`, true],
  [`${SITE}/t/${A}/v`, true],
  [`${SITE}/v?authorization=${A}x`, false],
  [`${SITE}/v?a=${A}x&authorization=${A}`, true],
  [`${SITE}/v#${A}`, false],
])('%s holds the token: %s', (url, holds) => {
  expect(urlHolds(url, A)).toBe(holds);
});

test('a server reads one token and the new confirmation, no URL holds both, and other parameters stay', () => {
  const parameter = fc.constantFrom(
    'a=1',
    'b=%zz+c',
    'flag',
    `authorization=${OLD}`,
    `authorization=confirmation+${OLD}`,
  );
  const place = fc.constantFrom('query', 'path', 'header', 'both');
  fc.assert(
    fc.property(fc.array(parameter), place, fc.boolean(), (parameters, tokenAt, joined) => {
      const query = [...parameters, ...(tokenAt === 'query' || tokenAt === 'both' ? [`authorization=${A}`] : [])];
      const carrier = {
        url: `${SITE}${tokenAt === 'path' ? `/t/${A}` : ''}/v?${query.join('&')}#top`,
        authorization: tokenAt === 'header' || tokenAt === 'both' ? `Bearer ${A}` : null,
      };
      const { url, authorization } = placeConfirmation(carrier, locateToken(carrier, [A]), NEW, joined);
      expect(credentialsOf(url, [authorization])).toEqual({ access: [A], confirmations: [NEW] });
      expect(url.includes(A) && url.includes(NEW)).toBe(false);
      const others = (list: string[]) => list.filter((each) => each && !each.startsWith('authorization='));
      expect(others(new URL(url).search.slice(1).split('&'))).toEqual(others(parameters));
      expect(url.endsWith('#top')).toBe(true);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test.each([
  [`/v?log=${A}`, null, 'url'],
  [`/v?log=${A}`, `confirmation ${OLD}`, 'url'],
  [`/v?log=${A}`, 'Basic eDp5', null],
  [`/v?log=${A}`, 'Bearer another', null],
  [`/v?x-authorization=${A}`, 'Basic eDp5', null],
  [`/v?authorization=another&log=${A}`, 'Basic eDp5', null],
  [`/logs/${A}`, 'Basic eDp5', null],
  [`/v?log=${A}`, `Bearer ${A}`, 'header'],
  [`/v?authorization=Bearer+${A}`, `Bearer ${A}`, 'url'],
  [`/t/${A}/v`, `Bearer ${A}`, 'url'],
])('%s with the header %s carries the token in: %s', (path, authorization, place) => {
  expect(locateToken({ url: SITE + path, authorization }, [A])).toBe(place);
});

test('a Bearer token that is also data in the URL is joined, so that the URL never holds both', () => {
  const carrier = { url: `${SITE}/v?log=${A}`, authorization: `Bearer ${A}` };
  expect(placeConfirmation(carrier, 'header', NEW, false)).toEqual({
    url: carrier.url,
    authorization: `Bearer ${A}, confirmation ${NEW}`,
  });
});
