import { Command, CommanderError } from 'commander';
import { version } from '../../package.json';
import { TokenError } from '../tokens/errors.ts';
import { READABLE_FORMATS } from '../tokens/readable.ts';
import * as demo from './commands/demo.ts';
import * as gate from './commands/gate.ts';
import * as inspect from './commands/inspect.ts';
import * as path from './commands/path.ts';
import * as redact from './commands/redact.ts';
import * as replay from './commands/replay.ts';
import * as sign from './commands/sign.ts';
import { UsageError } from './usage-error.ts';

const BAD_USAGE = 2;

const program = new Command('countersign')
  .description(
    `Inspect and sign tokens, test what a server refuses, and guard media with app lock. It reads ${READABLE_FORMATS}. Nothing is sent unless you ask.`,
  )
  .version(version)
  .showHelpAfterError('Add --help for usage and examples.')
  .exitOverride();

for (const command of [inspect, sign, replay, redact, gate, demo, path]) command.register(program);

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : BAD_USAGE;
  else if (error instanceof UsageError || error instanceof TokenError) {
    console.error(`countersign: ${error.message}`);
    process.exitCode = BAD_USAGE;
  } else throw error;
});
