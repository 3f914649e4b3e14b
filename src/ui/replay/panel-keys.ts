import { confirmForReplay } from '../../protocol/replay-endpoints.ts';
import { getTestKey } from '../../protocol/workbench-endpoints.ts';
import type { Keys } from '../../replay/keys.ts';
import { readSigningKey } from '../../tokens/keys.ts';
import { ask } from '../kit/ask.ts';

const SIGN_ANEW = 'Choose “Replay signed anew”.';
const NO_LOCK = 'No live lock holds this token: start one on the page and select a new request';

export const NO_KEYS: Keys = {
  signer: null,
  holder: null,
  lock: null,
  advice: { signer: SIGN_ANEW, holder: SIGN_ANEW },
};

/** The live lock's key stays in the background, which signs for its approved audiences only. */
export const LOCK_ONLY: Keys = {
  ...NO_KEYS,
  lock: (request) => ask(confirmForReplay, request),
  advice: { signer: '', holder: `${NO_LOCK}.` },
};

export async function panelKeys(): Promise<Keys> {
  const testKey = await ask(getTestKey, null);
  return {
    ...LOCK_ONLY,
    signer: testKey ? readSigningKey(testKey) : null,
    advice: {
      signer: 'Import the key that signed the token as the test key, in the Sign tab.',
      holder: `${NO_LOCK}, or import the key that signed it as the test key.`,
    },
  };
}
