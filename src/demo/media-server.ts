import type { IncomingMessage } from 'node:http';
import { authorizationLines, createCheck } from '../gate/check.ts';
import { sendRefusal } from '../gate/refusal.ts';
import { inPackage } from '../package-root.ts';
import { isRecord } from '../tokens/claims.ts';
import { verifyEat } from '../tokens/eat/verify.ts';
import { addressOf, sameAddress } from '../tokens/ethereum/address.ts';
import { findInText } from '../traffic/find/text.ts';
import { FAULTS, type Fault, isFault } from './faults.ts';
import { type Handler, sendFile, sendJson } from './http.ts';
import { API_PATH, createApiCheck } from './orders-api.ts';

/** One line of the server's log. It holds no token. */
export interface Outcome {
  at: number;
  method: string;
  file: string;
  fault: Fault | null;
  /** The reason code, or null when the request was accepted. */
  refusal: string | null;
}

interface MediaOptions {
  signerKey: Uint8Array;
  fault: Fault | undefined;
  log(outcome: Outcome): void;
}

const WRAPPER_REFUSALS = ['token-not-locked', 'confirmation-unexpected', 'confirmation-wrong-key'];

/** Whether the key that confirmed the request is one that a wrapper around its token names. Anyone can write that. */
function isConfirmedByWrapper(request: IncomingMessage): boolean {
  const found = findInText([request.url, ...authorizationLines(request)].join('\n\n'));
  const tokens = found.flatMap(({ raw }) => verifyEat(raw) ?? []);
  const confirmer = tokens.find(({ type }) => type === 'confirmation')?.signer;
  return tokens.some(({ embedded, claims: { cnf } }) => embedded && isRecord(cnf) && sameAddress(cnf.aek, confirmer));
}

/** Serves `[/faulty/<fault>][/t/<token>]/<file>` from the clip's folder, behind the gate, and the API beside it. */
export function mediaHandler({ signerKey, fault: everywhere, log }: MediaOptions): Handler {
  const check = createCheck({ signers: [addressOf(signerKey)], requireLock: true });
  const checkApi = createApiCheck(signerKey);
  const clip = inPackage('src/demo/clip');

  return async (request, response, { pathname }) => {
    response.setHeader('Access-Control-Allow-Origin', '*');
    // A page that holds its own key learns our clock from this header.
    response.setHeader('Access-Control-Expose-Headers', 'Date');
    if (request.method === 'OPTIONS') {
      const allowed = { 'Access-Control-Allow-Headers': 'Authorization, DPoP, Range', 'Access-Control-Max-Age': 600 };
      return void response.writeHead(204, allowed).end();
    }
    const [, named = '', file = pathname] = /^(?:\/faulty\/([^/]+))?(?:\/t\/[^/]+)?(\/.*)$/.exec(pathname) ?? [];
    const fault = isFault(named) ? named : (everywhere ?? null);
    const overlooked: string[] = fault ? [...FAULTS[fault]] : [];
    if (fault === 'trusts-wrapper' && isConfirmedByWrapper(request)) overlooked.push(...WRAPPER_REFUSALS);
    const note = (refusal: string | null = null): void =>
      log({ at: Date.now(), method: request.method ?? '', file: file.slice(0, 60), fault, refusal });

    if (file === API_PATH) {
      const code = (await checkApi(request, fault)).find((each) => !overlooked.includes(each));
      note(code);
      if (!code) return sendJson(response, 200, { orders: [{ rental: 'clip' }] });
      const error = code.startsWith('proof') ? 'invalid_dpop_proof' : 'invalid_token';
      response.setHeader('WWW-Authenticate', `DPoP error="${error}", error_description="${code}"`);
      return sendJson(response, 401, { code });
    }
    const { refusals } = check(request.url ?? '', authorizationLines(request));
    const refusal = refusals.find(({ code }) => !overlooked.includes(code));
    note(refusal?.code);
    if (refusal) sendRefusal(response, refusal);
    else await sendFile(request, response, clip, file);
  };
}
