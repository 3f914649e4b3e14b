import { authorizationLines, createCheck } from '../gate/check.ts';
import { sendRefusal } from '../gate/refusal.ts';
import { inPackage } from '../package-root.ts';
import { FAULTS, type Fault, isFault } from './faults.ts';
import { type Handler, sendFile } from './http.ts';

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
  signer: string;
  fault: Fault | undefined;
  log(outcome: Outcome): void;
}

/** Serves `[/faulty/<fault>][/t/<token>]/<file>` from the clip's folder, behind the gate. */
export function mediaHandler({ signer, fault: everywhere, log }: MediaOptions): Handler {
  const check = createCheck({ signers: [signer], requireLock: true });
  const clip = inPackage('src/demo/clip');

  return async (request, response, { pathname }) => {
    response.setHeader('Access-Control-Allow-Origin', '*');
    // A page that holds its own key learns our clock from this header.
    response.setHeader('Access-Control-Expose-Headers', 'Date');
    if (request.method === 'OPTIONS') {
      const allowed = { 'Access-Control-Allow-Headers': 'Authorization, Range', 'Access-Control-Max-Age': 600 };
      return void response.writeHead(204, allowed).end();
    }
    const [, named = '', file = pathname] = /^(?:\/faulty\/([^/]+))?(?:\/t\/[^/]+)?(\/.*)$/.exec(pathname) ?? [];
    const fault = isFault(named) ? named : (everywhere ?? null);
    const overlooked: readonly string[] = fault ? FAULTS[fault] : [];
    const refusal = check(request.url ?? '', authorizationLines(request)).refusals.find(
      ({ code }) => !overlooked.includes(code),
    );

    log({
      at: Date.now(),
      method: request.method ?? '',
      file: file.slice(0, 60),
      fault,
      refusal: refusal?.code ?? null,
    });
    if (refusal) sendRefusal(response, refusal);
    else await sendFile(request, response, clip, file);
  };
}
