import { Command, CommanderError } from 'commander';
import { version } from '../../../package.json';
import { UsageError } from './usage-error.ts';

const BAD_USAGE = 2;

const program = new Command('countersign')
  .description('Inspect, sign and replay EAT, ETHAuth, Arianee, zauth and JWT tokens. All checks run on this machine.')
  .version(version)
  .showHelpAfterError('Add --help for usage and examples.')
  .exitOverride();

const commands = import.meta.glob<{ register(program: Command): void }>('./commands/*.ts', { eager: true });
for (const command of Object.values(commands)) command.register(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : BAD_USAGE;
  else if (error instanceof UsageError) {
    console.error(`countersign: ${error.message}`);
    process.exitCode = BAD_USAGE;
  } else throw error;
}
