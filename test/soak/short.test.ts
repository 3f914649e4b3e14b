import { expect, test } from 'vitest';
import { soak } from './soak.ts';

test('a short soak: no scripted request is refused, nothing leaks, and nothing is left', {
  timeout: 240_000,
}, async () => {
  expect(await soak({ locks: 6, requests: 1800, stops: 6, seed: 1 })).toMatchObject({
    fetch: { sent: 720, refused: 0 },
    xhr: { sent: 720, refused: 0 },
    wrongOrigin: { sent: 180, confirmed: 0 },
    left: { rules: 0, keys: 0 },
  });
});
