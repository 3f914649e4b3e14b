import { type Command, Option } from 'commander';
import { visible } from '../../diagnosis/visible.ts';
import { TokenError } from '../../tokens/errors.ts';
import { formats, nounOf } from '../../tokens/formats.ts';
import type { FormatName } from '../../tokens/report.ts';
import type { SignOption } from '../../tokens/sign.ts';
import { UsageError } from '../usage-error.ts';
import { run, type SignFlags } from './run.ts';

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function flagFor({ name, label, choices, default: usual }: SignOption): Option {
  const description = label.charAt(0).toLowerCase() + label.slice(1) + (name === 'embed' ? ', or a file of it' : '');
  const flag = new Option(`--${name} <${choices ? 'name' : 'text'}>`, description);
  return choices ? flag.choices(Object.keys(choices)).default(usual) : flag;
}

/** The choices whose names do not explain themselves. */
function legend({ name, choices = {} }: SignOption): string {
  const lines = Object.entries(choices)
    .filter(([value, text]) => text.toLowerCase() !== value.toLowerCase())
    .map(([value, text]) => `  ${value.padEnd(12)} ${text}\n`);
  return lines.length > 0 ? `\nValues of --${name}:\n${lines.join('')}` : '';
}

function addBindingFlags(command: Command, format: FormatName): void {
  if (format !== 'eat' && format !== 'jwt') return;
  const named = format === 'eat' ? 'address or public key' : 'JWK thumbprint';
  command
    .addOption(new Option('--cnf <value>', `bind the token to the key with this ${named}`).conflicts('cnfKeyFile'))
    .option('--cnf-key-file <file>', 'bind the token to the key in this file');
  if (format === 'eat') command.option('--cnf-ttl <duration>', 'the greatest age of a confirmation');
}

/** Adds a subcommand for each format that can be written, with a flag for each of its options. */
export function addFormats(sign: Command): void {
  for (const { name, writer } of formats) {
    if (!writer) continue;
    const noun = nounOf(name);
    const command = sign
      .command(name)
      .description(`sign ${/^[AE]/.test(noun) ? 'an' : 'a'} ${noun}`)
      .option('--signer-file <file>', 'the key as hex, PEM, JWK or a secret; - for standard input')
      .option('--new-key', 'first write a new key to --signer-file, which must not exist')
      .option('--claims <file>', 'the claims as JSON; - for standard input')
      .option('--claim <name=value>', 'one claim, as text or JSON; may be repeated', collect)
      .option('--expires-in <duration>', "such as 90s, 10m, 1h30m, -5m or never (default: the claims' own, else 1h)")
      .option('--at <time>', 'issue at this ISO 8601 time, not now');
    const own = writer.options.map((option) => [option.name, flagFor(option)] as const);
    for (const [, flag] of own) command.addOption(flag);
    addBindingFlags(command, name);
    const examples = writer.examples.map((flags) => `\n  countersign sign ${name} --signer-file test.key ${flags}`);
    command
      .option('--template', 'print sample claims, and sign nothing')
      .option('--public', 'print what verifies the key, and sign nothing')
      .addHelpText('after', `${writer.options.map(legend).join('')}\nExamples:${examples.join('')}`)
      .action(async (flags: SignFlags) => {
        const options = own.map(([option, flag]) => [option, command.getOptionValue(flag.attributeName()) ?? '']);
        await run(name, Object.fromEntries(options), flags).catch((error: unknown) => {
          throw error instanceof TokenError ? new UsageError(visible(error.message)) : error;
        });
      });
  }
}
