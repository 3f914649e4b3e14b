import { createRequire } from 'node:module';
import { concat, encodeFunctionData, hashMessage, hashTypedData, serializeErc6492Signature, zeroAddress } from 'viem';
import type { Wallet } from '../../src/tokens/sign.ts';
import type { Anvil } from './anvil.ts';

const artifact = (folder: string, name: string) =>
  createRequire(import.meta.url)(
    `@safe-global/safe-contracts/build/artifacts/contracts/${folder}${name}.sol/${name}.json`,
  );

/** Deploys Safe's own contracts, and gives a maker of Safes that two owners must both sign for. */
export async function deploySafeFactory({ client, accounts }: Anvil) {
  const [account] = accounts;
  const owners = accounts.slice(1).sort((a, b) => (BigInt(a) < BigInt(b) ? -1 : 1));
  const mined = async (sent: Promise<`0x${string}`>) => client.waitForTransactionReceipt({ hash: await sent });
  async function deploy(folder: string, name: string) {
    const { abi, bytecode } = artifact(folder, name);
    return { abi, address: (await mined(client.deployContract({ account, abi, bytecode }))).contractAddress };
  }
  const singleton = await deploy('', 'Safe');
  const handler = await deploy('handler/', 'CompatibilityFallbackHandler');
  const factory = await deploy('proxies/', 'SafeProxyFactory');

  return async (salt: bigint) => {
    const settings = [owners, 2, zeroAddress, '0x', handler.address, zeroAddress, 0, zeroAddress];
    const setup = encodeFunctionData({ abi: singleton.abi, functionName: 'setup', args: settings });
    const creation = {
      ...factory,
      account,
      functionName: 'createProxyWithNonce',
      args: [singleton.address, setup, salt],
    };
    const { result: address } = await client.simulateContract(creation);

    async function signHash(message: `0x${string}`) {
      const typed = {
        domain: { chainId: client.chain.id, verifyingContract: address },
        types: { SafeMessage: [{ name: 'message', type: 'bytes' }] },
        primaryType: 'SafeMessage',
        message: { message },
      };
      const signature = concat(
        await Promise.all(owners.map((owner) => client.signTypedData({ ...typed, account: owner }))),
      );
      if (await client.getCode({ address })) return signature;
      return serializeErc6492Signature({ address: factory.address, data: encodeFunctionData(creation), signature });
    }
    const wallet: Wallet = {
      address,
      signMessage: (raw) => signHash(hashMessage({ raw })),
      signTypedData: (data) => signHash(hashTypedData(data)),
    };
    return { wallet, deploy: () => mined(client.writeContract(creation)) };
  };
}
