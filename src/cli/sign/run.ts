import { existsSync } from 'node:fs';
import { requireEthereumKey } from '../../tokens/ethereum/account.ts';
import { addressOf } from '../../tokens/ethereum/address.ts';
import { decode, formatNamed, verify, writerOf } from '../../tokens/formats.ts';
import { chooseKey } from '../../tokens/jwt/sign.ts';
import { describeKey, generateSigningKey, readSigningKey, type SigningKey, trustOf } from '../../tokens/keys.ts';
import type { FormatName } from '../../tokens/report.ts';
import { formatClaims, keyKindFor, type Options, sign, withLife } from '../../tokens/sign.ts';
import { judge } from '../../tokens/verdict.ts';
import { readKeyFlag, readTextFile } from '../read-file.ts';
import { note, print } from '../terminal.ts';
import { parseDuration, parseTime } from '../time-flags.ts';
import { UsageError } from '../usage-error.ts';
import { writeKeyFile } from '../write-file.ts';
import { type BindingFlags, readClaims, withBinding } from './claims.ts';

export interface SignFlags extends BindingFlags {
  signerFile?: string;
  newKey?: boolean;
  claims?: string;
  claim?: string[];
  expiresIn?: string;
  at?: string;
  template?: boolean;
  public?: boolean;
}

function lifeOf({ expiresIn }: SignFlags): number | null | undefined {
  if (expiresIn === undefined) return undefined;
  return expiresIn === 'never' ? null : parseDuration('--expires-in', expiresIn);
}

/** A new key is saved only once it has been of use, so that a command that failed can be run again. */
async function loadKey(format: FormatName, options: Options, { signerFile: path, newKey }: SignFlags) {
  const kind = keyKindFor({ format, options, claims: {} });
  if (kind === null) return { key: null, save: async () => {} };
  if (path === undefined || (newKey && path === '-')) {
    throw new UsageError("Name the key's file with --signer-file. Add --new-key to have one made.");
  }
  if (!newKey) return { key: await readKeyFlag('--signer-file', path, readSigningKey), save: async () => {} };
  const text = await generateSigningKey(kind);
  const key = readSigningKey(text);
  return { key, save: () => writeKeyFile(path, text).then(() => note(`wrote ${describeKey(key)} to ${path}`)) };
}

/** What `inspect` takes with --trust, --zauth-keys or --jwt-key. */
function publicHalf(format: FormatName, { alg }: Options, key: SigningKey | null): string {
  if (!key) throw new UsageError('An unsigned token has no key. Drop --public.');
  const { checkedWith } = formatNamed(format);
  if (checkedWith === 'signers' || checkedWith === 'rpcUrl') return addressOf(requireEthereumKey(key));
  // COSE's HS256/64 takes the keys of HS256.
  const used = checkedWith === 'jwtKeys' ? { readings: [chooseKey(key, alg?.split('/')[0], false).jwk] } : key;
  const text = checkedWith === 'jwtKeys' ? trustOf(used).jwtKeys[0] : trustOf(used).zauthKeys;
  if (text) return text;
  throw new UsageError(`The key reads as ${describeKey(used)}, which has no public half for ${format}.`);
}

async function withEmbedded(options: Options): Promise<Options> {
  const { embed } = options;
  if (!embed || (embed !== '-' && !existsSync(embed) && decode(embed.trim()))) return options;
  return { ...options, embed: (await readTextFile(embed)).trim() };
}

/** Says what `inspect` would warn of, as the token is printed all the same. */
async function warnOf(token: string, key: SigningKey | null, now: number, except: string[]): Promise<void> {
  const verified = await verify(token, key ? trustOf(key, true) : {});
  for (const { code, severity, message } of verified ? judge(verified, now).findings : []) {
    if (severity !== 'info' && !except.includes(code)) note(`warning: ${message}`);
  }
}

export async function run(format: FormatName, given: Options, flags: SignFlags): Promise<void> {
  const samples = writerOf(format).template(given);
  if (flags.template) return print(`${formatClaims(samples)}\n`);
  if ([flags.signerFile, flags.claims, flags.cnfKeyFile, given.embed].filter((path) => path === '-').length > 1) {
    throw new UsageError('Only one flag can read standard input. Give the others a file.');
  }
  const [now, life] = [flags.at === undefined ? Date.now() : parseTime(flags.at), lifeOf(flags)];
  const { key, save } = await loadKey(format, given, flags);
  if (flags.public) {
    const text = publicHalf(format, given, key);
    await save();
    return print(`${text}\n`);
  }

  const claims = await readClaims(flags.claims, flags.claim);
  const draft = { format, options: await withEmbedded(given), claims: claims ?? samples };
  const token = await sign(await withBinding(withLife(draft, now, life), flags), key);
  await save();
  // A file of settings can hold several keys.
  const foundAs = format === 'jwt' && key && chooseKey(key, given.alg, given.type === 'dpop', given.kid).jwk.foundAs;
  if (foundAs) note(`signed with the key ${foundAs}.`);
  if (!claims && Object.keys(samples).length > 0) note('signed sample claims. Give your own with --claims or --claim.');
  await warnOf(token, key, now, life === undefined ? ['no-key'] : ['no-key', 'expired']);
  print(`${token}\n`);
}
