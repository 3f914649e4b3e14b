// The claims to sign, from --claims, --claim and the --cnf flags.
import { thumbprintOf } from '../../schemes/dpop/scheme.ts';
import { type Exact, type ExactClaims, isClaims } from '../../tokens/claims.ts';
import { stringifyExact } from '../../tokens/encoding/json.ts';
import { requireEthereumKey } from '../../tokens/ethereum/account.ts';
import { addressOf, addressOfPublicKey, checksum, isAddress } from '../../tokens/ethereum/address.ts';
import { readKeyFile } from '../../tokens/key/file.ts';
import { thumbprint } from '../../tokens/key/jwk.ts';
import { readSigningKey } from '../../tokens/keys.ts';
import { type Draft, parseClaims } from '../../tokens/sign.ts';
import { checkSigner } from '../../tokens/trust.ts';
import { readFlagFile, readKeyFlag } from '../read-file.ts';
import { parseDuration } from '../time-flags.ts';
import { UsageError } from '../usage-error.ts';

/** JSON where it plainly is, else text: `1e10` and `1.10` stay as they were typed. */
function readValue(text: string): Exact {
  if (/^[[{"]/.test(text)) return parseClaims(`{"value":${text}}`).value ?? null;
  if (!/^(?:-?(?:0|[1-9]\d*)(?:\.\d+)?|true|false|null)$/.test(text)) return text;
  const value = parseClaims(`{"value":${text}}`).value ?? null;
  return stringifyExact(value) === text ? value : text;
}

function readPair(pair: string): [string, Exact] {
  const equals = pair.indexOf('=');
  if (equals < 1) throw new UsageError('--claim needs a name and a value, such as sub=user-1.');
  return [pair.slice(0, equals), readValue(pair.slice(equals + 1))];
}

/** The file's claims with the single ones over them. Null when neither was given. */
export async function readClaims(path: string | undefined, pairs: string[] = []): Promise<ExactClaims | null> {
  if (path === undefined && pairs.length === 0) return null;
  const inFile = path === undefined ? {} : await readFlagFile('--claims', path, parseClaims);
  return { ...inFile, ...Object.fromEntries(pairs.map(readPair)) };
}

export interface BindingFlags {
  cnf?: string;
  cnfKeyFile?: string;
  cnfTtl?: string;
}

function eatKey(value: string): ExactClaims {
  const pek = value.replace(/^(?:0x)?/i, '0x');
  if (isAddress(value)) {
    const problem = checkSigner(value);
    if (problem) throw new UsageError(`--cnf: ${problem}`);
    return { aek: checksum(value) };
  }
  if (/^0x0[23]/.test(pek) && addressOfPublicKey(pek)) return { pek };
  throw new UsageError('--cnf needs an address or a compressed public key. For a private key, use --cnf-key-file.');
}

function jwtKey(value: string): ExactClaims {
  if (/^[\w-]{43}$/.test(value)) return { jkt: value };
  throw new UsageError('--cnf needs a SHA-256 JWK thumbprint in base64url. For a key, use --cnf-key-file.');
}

const eatKeyIn = (text: string): ExactClaims => ({ aek: addressOf(requireEthereumKey(readSigningKey(text))) });

function jwtKeyIn(text: string): ExactClaims {
  // The public half will do.
  const jwk = readKeyFile(text).find(({ kty }) => kty !== 'oct');
  return { jkt: jwk ? thumbprint(jwk) : thumbprintOf(readSigningKey(text)) };
}

/** Sets `cnf`. A key from the flags replaces any that the claims name. */
export async function withBinding(draft: Draft, { cnf, cnfKeyFile, cnfTtl }: BindingFlags): Promise<Draft> {
  if (cnf === undefined && cnfKeyFile === undefined && cnfTtl === undefined) return draft;
  const [fromValue, fromText] = draft.format === 'eat' ? [eatKey, eatKeyIn] : [jwtKey, jwtKeyIn];
  const given = isClaims(draft.claims.cnf) ? draft.claims.cnf : {};
  const { aek: _aek, pek: _pek, ...keyless } = given;
  const inFile = cnfKeyFile === undefined ? null : await readKeyFlag('--cnf-key-file', cnfKeyFile, fromText);
  const key = cnf === undefined ? inFile : fromValue(cnf);
  const bound = key ? { ...keyless, ...key } : { ...given };
  if (cnfTtl !== undefined) {
    if (!bound.aek && !bound.pek) throw new UsageError('--cnf-ttl needs a key. Add --cnf or --cnf-key-file.');
    const seconds = parseDuration('--cnf-ttl', cnfTtl) / 1000;
    if (seconds < 1 || !Number.isInteger(seconds)) throw new UsageError('--cnf-ttl needs whole seconds, 1 or more.');
    bound.ttl = seconds;
  }
  return { ...draft, claims: { ...draft.claims, cnf: bound } };
}
