import { type Command, Option } from 'commander';
import type { RedactFlags } from '../redact.ts';

const HELP = `
The file can be a HAR, a cURL, PowerShell or fetch command, raw HTTP, a log,
or a settings file. Tokens lose their signatures, so their claims stay readable.
Cookies, keys and passwords become REDACTED. Random-looking values that were left
in are listed at the end. Claims and bodies can still hold personal data.

Examples:
  countersign redact capture.har -o bug-report.har
  countersign redact capture.har --format curl
  pbpaste | countersign redact - | pbcopy`;

export function register(program: Command): void {
  program
    .command('redact')
    .summary('make a capture safe to share')
    .description('Print a copy of a capture with its tokens, cookies, passwords and keys blanked.')
    .argument('<file>', 'the capture, or - for standard input')
    .option('-o, --output <file>', 'write the copy to this file')
    .addOption(
      new Option('--format <name>', 'write the requests in another form').choices([
        'har',
        'curl',
        'cmd',
        'powershell',
        'fetch',
      ]),
    )
    .addHelpText('after', HELP)
    .action(async (file: string, flags: RedactFlags) => (await import('../redact.ts')).redact(file, flags));
}
