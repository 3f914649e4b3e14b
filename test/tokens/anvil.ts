import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';
import { createTestClient, http, publicActions, walletActions } from 'viem';
import { foundry } from 'viem/chains';

/** The binary comes in a package for each platform, so no install script is needed. */
function binary() {
  const arch = process.arch === 'x64' ? 'amd64' : process.arch;
  const file = process.platform === 'win32' ? 'anvil.exe' : 'anvil';
  return createRequire(import.meta.url).resolve(`@foundry-rs/anvil-${process.platform}-${arch}/bin/${file}`);
}

/** A real local chain on a free port. Its `accounts` are funded and unlocked, so it signs for them as a wallet does. */
export async function startAnvil() {
  const child = spawn(binary(), ['--host', '127.0.0.1', '--port', '0', '--accounts', '3'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const stop = () => child.kill();
  process.once('exit', stop);
  const url = await new Promise<string>((resolve, reject) => {
    child.once('error', reject).once('exit', (code) => reject(new Error(`anvil stopped with code ${code}`)));
    createInterface({ input: child.stdout }).on('line', (line) => {
      const address = /Listening on (\S+)/.exec(line)?.[1];
      if (address) resolve(`http://${address}`);
    });
  });
  const client = createTestClient({ mode: 'anvil', chain: foundry, transport: http(url), pollingInterval: 20 })
    .extend(publicActions)
    .extend(walletActions);

  async function close() {
    process.off('exit', stop);
    if (stop()) await once(child, 'exit');
  }
  return { url, client, accounts: await client.getAddresses(), close };
}

export type Anvil = Awaited<ReturnType<typeof startAnvil>>;
