import { Argument, type Command } from 'commander';
import { inPackage } from '../../package-root.ts';

export function register(program: Command): void {
  program
    .command('path')
    .description('print the folder of the built extension, for “Load unpacked”')
    .addArgument(new Argument('[browser]').choices(['chromium', 'firefox']).default('chromium'))
    .action((browser: string) => console.log(inPackage('dist', browser)));
}
