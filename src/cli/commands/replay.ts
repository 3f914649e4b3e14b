import { type Command, InvalidArgumentError } from 'commander';
import type { ReplayFlags } from '../replay/replay.ts';

const HELP = `
The file can be a HAR, a cURL, PowerShell or fetch command, or raw HTTP. Only
requests with an EAT, ETHAuth, Arianee, zauth or JWT token are sent, and no
redirect is followed.

Examples:
  countersign replay capture.har                     as captured
  countersign replay capture.har --signer-file test.key --variations
  countersign replay capture.har --signer-file test.key --audit \\
    --target https://staging.example --junit replay.xml

Exit codes:
  0  every answer was as expected
  1  one was not, or the run was stopped
  2  there was nothing to replay, or the usage is wrong`;

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function parseConcurrency(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 256) return Number(text);
  throw new InvalidArgumentError('Give a whole number from 1 to 256.');
}

function parseSeconds(text: string): number {
  const [, amount, unit] = /^(\d*\.?\d+)(ms|s|m)?$/.exec(text) ?? [];
  const seconds = Number(amount) * (unit === 'ms' ? 0.001 : unit === 'm' ? 60 : 1);
  if (seconds >= 0.001 && seconds <= 3600) return seconds;
  throw new InvalidArgumentError('Give seconds, such as 30 or 0.5, up to 3600.');
}

export function register(program: Command): void {
  program
    .command('replay')
    .summary('send captured requests again, and test what the server refuses')
    .description('Send captured requests again, signed anew, and test that the server refuses what it should.')
    .argument('<file>', 'the capture, or - for standard input')
    .option('--signer-file <file>', 'a test key: the tokens that it signed are issued again')
    .option('--key-file <file>', 'the key in cnf: an ephemeral key, or a DPoP key')
    .option('--variations', 'also send each request in the ways that must be refused')
    .option('--audit', 'as --variations, and try the well-known mistakes of servers')
    .option('--target <origin>', 'send to this origin, not the captured one')
    .option('--only <text>', 'only URLs that hold this text; may be repeated', collect)
    .option('--skip <text>', 'no URLs that hold this text; may be repeated', collect)
    .option('--unsafe', 'also send methods that can change data, such as POST')
    .option('--concurrency <number>', 'how many requests at a time', parseConcurrency, 6)
    .option('--timeout <seconds>', 'how long to wait for each answer', parseSeconds, 10)
    .option('--json', 'print the results as JSON')
    .option('--junit <file>', 'also write the results as JUnit XML')
    .addHelpText('after', HELP)
    .action(async (file: string, flags: ReplayFlags) => {
      const { replayFile } = await import('../replay/replay.ts');
      process.exitCode = await replayFile(file, flags);
    });
}
