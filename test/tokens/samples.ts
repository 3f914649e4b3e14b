import { EAT_TYPES } from '../../src/tokens/eat/token.ts';
import { formatNamed, verify } from '../../src/tokens/formats.ts';
import { generateSigningKey, readSigningKey, trustOf } from '../../src/tokens/keys.ts';
import type { FormatName, Trust } from '../../src/tokens/report.ts';
import { type Options, type Signer, sign, template } from '../../src/tokens/sign.ts';
import { judge } from '../../src/tokens/verdict.ts';

export const NOW = Date.UTC(2031, 4, 6, 12);
export const HOUR = 3_600_000;

/** Hex serves as a key of every kind but RSA and the long curves. */
export const keyText = `0x${'4c'.repeat(32)}`;
export const key = readSigningKey(keyText);
export const trust = trustOf(key, true);
export const otherKey = readSigningKey(await generateSigningKey());

export async function inspect(token: string, at = NOW, trusted: Trust = trust) {
  const verified = await verify(token, trusted);
  if (!verified) throw new Error(`Not a token: ${token}`);
  return judge(verified, at);
}

export const codes = ({ findings }: { findings: { code: string }[] }) => findings.map(({ code }) => code);

export function make(format: FormatName, options: Options = {}, claims = {}, signer: Signer = key) {
  const draft = template(format, options, NOW);
  return sign({ ...draft, claims: { ...draft.claims, ...claims } }, signer);
}

const choices = (format: FormatName, name: string) =>
  Object.keys(formatNamed(format).writer.options.find((option) => option.name === name)?.choices ?? {});

const embed = await make('eat', { type: 'state-channel' }, { adr: trust.signers[0] });
const signedTypes = Object.keys(EAT_TYPES).filter((type) => type !== 'anonymous' && type !== 'client');

/** Every signed form that `key` can make. */
export const FORMS: [FormatName, Options][] = [
  ...signedTypes.map((type) => ['eat', { type }]),
  ...['j_', 'cc', 'c_'].map((encoding) => ['eat', { encoding, signature: 'personal' }]),
  ['eat', { encoding: 'cc', 'cbor-header': 'yes' }],
  ['eat', { encoding: 'b_', type: 'node' }],
  ['eat', { wrap: 'iq__2Fh7TnB4yCw9RkM3sXeV6pLdQa8z' }],
  ...['es256k', 'personal', 'legacy'].map((signature) => ['eat', { type: 'client', embed, signature }]),
  ...choices('ethauth', 'scheme').map((scheme) => ['ethauth', { scheme }]),
  ['ethauth', { extra: '0xabcd' }],
  ['arianee', {}],
  ['arianee', { alg: 'ETH', alphabet: 'base64url' }],
  ['arianee', { prefix: 'Sign in to Café\n' }],
  ...choices('zauth', 'type').map((type) => ['zauth', { type }]),
  ['zauth', { encoding: 'base64url' }],
  ...['HS256', 'HS384', 'HS512', 'ES256', 'ES256K', 'EdDSA'].map((alg) => ['jwt', { alg }]),
  ['jwt', { kid: 'one', header: '{"typ":"at+jwt"}' }],
  ['jwt', { type: 'dpop', alg: 'ES256' }],
];

export const SAMPLES = await Promise.all(
  FORMS.map(async ([format, options]) => {
    const name = [format, ...Object.values(options).map((value) => value.trim().slice(0, 17))].join(' ');
    return { name, format, options, token: await make(format, options) };
  }),
);
