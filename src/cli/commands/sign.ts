import type { Command } from 'commander';

const HELP = `
The format is eat, ethauth, arianee, zauth, jwt, cwt or siwe. Each has flags of its own:
see countersign sign eat --help. Only the token goes to standard output.

Examples:
  countersign sign eat --signer-file test.key --new-key      a sample token, and a key for it
  countersign sign eat --template > claims.json              claims to start from
  countersign sign eat --signer-file test.key --claims claims.json --expires-in 10m
  countersign sign jwt --signer-file private.pem --claim sub=user-1 --expires-in -5m

Exit codes:
  0  the token was printed
  2  the key, the claims or the usage is wrong`;

export function register(program: Command): void {
  const command = program
    .command('sign')
    .summary('make a token with a test key')
    .description('Make a token with a key from a file.')
    .usage('FORMAT --signer-file FILE [options]')
    .addHelpText('after', HELP);
  // The formats bring their cryptography with them, which no other command should wait for.
  program.hook('preSubcommand', async (_, chosen) => {
    if (chosen === command) (await import('../sign/flags.ts')).addFormats(command);
  });
}
