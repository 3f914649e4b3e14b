import type { Command } from 'commander';
import type { InspectOptions } from '../inspect/run.ts';

const HELP = `
The input is a token, a file, or - for standard input. It can be a HAR, a cURL,
PowerShell or fetch command, raw HTTP, a log or a chat message.

Examples:
  countersign inspect eyJhbGciOi...              one token
  countersign inspect capture.har                every request, as of when it was sent
  pbpaste | countersign inspect                  whatever is on the clipboard
  countersign inspect app.log --jwt-key jwks.json --strict
  countersign inspect token.txt --issuer https://login.example --audience my-api
  countersign inspect capture.har --json | jq '.requests[].refusal'

Exit codes:
  0  nothing is wrong
  1  a token is invalid or out of date, or a request has an error
  2  no token was found, or the usage is wrong`;

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function register(program: Command): void {
  program
    .command('inspect')
    .summary('find, decode and verify tokens, and say why a request is refused')
    .description('Find every token in the input, verify it, and say why a server would refuse a request.')
    .argument('[input...]', 'a token, a file, or - for standard input')
    .option('--json', 'print the reports as JSON')
    .option('--all', 'list every token and request, however many')
    .option('--at <time>', 'judge at this ISO 8601 time, not when sent or now')
    .option('--strict', 'exit with 1 for an unverified token too')
    .option('--trust <address>', 'vouch for a signer; may be repeated', collect)
    .option('--zauth-keys <file>', "a zauth server's public keys, one a line")
    .option('--jwt-key <file>', 'a secret or key for JWT, JWE, CWT or signed URLs; may be repeated', collect)
    .option('--issuer <url>', "fetch this issuer's keys, and refuse others' JWTs and CWTs; may be repeated", collect)
    .option('--jwks-url <url>', 'fetch a key set from this address; may be repeated', collect)
    .option('--audience <text>', 'refuse a JWT or CWT whose aud lacks this; may be repeated', collect)
    .option('--rpc <url>', 'an Ethereum endpoint, for contract accounts and names')
    // One zauth token in 64 starts with a hyphen, so unknown options are told from tokens later.
    .allowUnknownOption()
    .addHelpText('after', HELP)
    .action(async (words: string[], options: InspectOptions) => {
      const { inspect } = await import('../inspect/run.ts');
      process.exitCode = await inspect(words, options);
    });
}
