import { type Command, InvalidArgumentError, Option } from 'commander';
import { FAULTS, type Fault } from '../../demo/faults.ts';
import { inPackage } from '../../package-root.ts';
import { UsageError } from '../usage-error.ts';

interface Flags {
  port?: number;
  fault?: Fault;
  signerFile?: string;
}

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_534) throw new InvalidArgumentError('Give a number from 0 to 65534.');
  return Number(text);
}

async function readSignerKey(path: string): Promise<Uint8Array> {
  const [{ readFlagFile }, { readSigningKey }, { requireEthereumKey }] = await Promise.all([
    import('../read-file.ts'),
    import('../../tokens/keys.ts'),
    import('../../tokens/ethereum/account.ts'),
  ]);
  return readFlagFile('--signer-file', path, (text) => requireEthereumKey(readSigningKey(text)));
}

async function run({ port, fault, signerFile }: Flags): Promise<void> {
  const signerKey = signerFile === undefined ? undefined : await readSignerKey(signerFile);
  const { describeOutcome, startDemo } = await import('../../demo/start-demo.ts');
  const demo = await startDemo({ port, fault, signerKey }).catch((error: Error) => {
    throw new UsageError(`The demo cannot listen: ${error.message}. Choose another --port.`);
  });
  console.log(`Demo site:    ${demo.site}
Media server: ${demo.media}${fault ? ` (faulty: ${fault})` : ''}
Signing key:  ${demo.site}/signer.key
Extension:    ${inPackage('dist/chromium')}

Load the extension (chrome://extensions, Developer mode, Load unpacked), open the site and press Play. Ctrl-C stops.
`);
  demo.outcomes.on('outcome', (outcome) => console.log(describeOutcome(outcome)));
}

export function register(program: Command): void {
  program
    .command('demo')
    .description('serve a demo site and a gated media server on loopback')
    .option(
      '--port <number>',
      'the site’s port; the media server takes the next (default: 4310, or free ones)',
      parsePort,
    )
    .addOption(new Option('--fault <name>', 'make the gate wrong on purpose').choices(Object.keys(FAULTS)))
    .option(
      '--signer-file <file>',
      'a test key to issue tokens with, so that captures outlive a restart; the site hands it out',
    )
    .action(run);
}
