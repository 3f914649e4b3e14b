import type { Exchange, HttpRequest } from '../exchange.ts';
import { writeCurlForBash, writeCurlForCmd, writeFetch, writePowerShell } from './commands.ts';
import { writeHar } from './har.ts';

const each =
  (write: (request: HttpRequest) => string) =>
  (exchanges: readonly Exchange[]): string =>
    exchanges.map(({ request }) => write(request)).join('\n\n');

/** Every form that requests can be shared in. A writer throws `UnwritableError` for what its form cannot hold. */
export const FORMS = {
  har: { label: 'HAR', write: writeHar },
  curl: { label: 'cURL (bash)', write: each(writeCurlForBash) },
  cmd: { label: 'cURL (cmd)', write: each(writeCurlForCmd) },
  powershell: { label: 'PowerShell', write: each(writePowerShell) },
  fetch: { label: 'fetch', write: each(writeFetch) },
} as const;

export type Form = keyof typeof FORMS;
