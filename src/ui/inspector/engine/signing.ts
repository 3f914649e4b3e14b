import { sameAddress } from '../../../tokens/ethereum/address.ts';
import { decode, formatNamed, formats, verify } from '../../../tokens/formats.ts';
import { describeKey, generateSigningKey, readSigningKey, trustOf } from '../../../tokens/keys.ts';
import type { FormatName, Report, Trust } from '../../../tokens/report.ts';
import * as Sign from '../../../tokens/sign.ts';
import { checkTrust } from '../../../tokens/trust.ts';
import { judge } from '../../../tokens/verdict.ts';
import { currentTrust } from './examining.ts';
import { connectWallet, type WalletRequest } from './wallet.ts';

/** A draft as the editor holds it: its claims are text, which need not be JSON yet. */
export interface DraftText extends Omit<Sign.Draft, 'claims'> {
  claims: string;
}

const toText = (draft: Sign.Draft): DraftText => ({ ...draft, claims: Sign.formatClaims(draft.claims) });
const fromText = (draft: DraftText): Sign.Draft => ({ ...draft, claims: Sign.parseClaims(draft.claims) });

async function reportOn(raw: string, trust: Trust, at = Date.now()): Promise<Report> {
  const verified = await verify(raw, { rpcUrl: currentTrust().rpcUrl, ...trust });
  if (!verified) throw new Error('This is not a token that can be read.');
  return judge(verified, at);
}

export const signing = {
  writableFormats: () =>
    formats.flatMap(({ name, label, writer }) => (writer ? [{ name, label, options: writer.options }] : [])),

  template: (format: FormatName, options: Sign.Options): DraftText => toText(Sign.template(format, options)),

  /** The claim that names the old signer is left out, so that signing fills in the new one. */
  async draftOf(raw: string): Promise<DraftText> {
    const token = decode(raw);
    if (!token) throw new Error('This is not a token that can be read.');
    const { signer } = await reportOn(raw, { rpcUrl: undefined });
    const draft = Sign.draftOf(token);
    const namesSigner = (name: string, value: unknown): boolean =>
      formatNamed(token.format).checkedWith !== 'jwtKeys' &&
      ['adr', 'iss', 'address'].includes(name) &&
      sameAddress(value, signer);
    const claims = Object.entries(draft.claims).filter(([name, value]) => !namesSigner(name, value));
    return toText({ ...draft, claims: Object.fromEntries(claims) });
  },

  withFreshTimes: (draft: DraftText): string => toText(Sign.withFreshTimes(fromText(draft), Date.now())).claims,

  needsOf({ format, options }: DraftText): { key: boolean; walletCanSign: boolean } {
    const draft = { format, options, claims: {} };
    return { key: Sign.keyKindFor(draft) !== null, walletCanSign: Sign.walletCanSign(draft) };
  },

  /** Hex where that will do, as one such key signs every format. */
  generateKey({ format, options }: DraftText): Promise<string> {
    const kind = Sign.keyKindFor({ format, options, claims: {} });
    return generateSigningKey(kind === 'RSA' || kind === 'P-384' || kind === 'P-521' ? kind : 'secp256k1');
  },

  /** Throws for text that is no key. */
  aboutKey(text: string) {
    const key = readSigningKey(text);
    return { description: describeKey(key), publicHalf: trustOf(key) };
  },

  /** The new token is checked against the key that signed it. */
  async signWithKey(draft: DraftText, keyText: string | null): Promise<Report> {
    const key = keyText === null ? null : readSigningKey(keyText);
    const own = key && trustOf(key, true);
    const signers = [...(currentTrust().signers ?? []), ...(own?.signers ?? [])];
    return reportOn(await Sign.sign(fromText(draft), key), { ...own, signers });
  },

  async signWithWallet(text: DraftText, request: WalletRequest): Promise<Report> {
    const draft = fromText(text);
    return reportOn(await Sign.sign(draft, await connectWallet(request)), currentTrust());
  },

  /** How a token stands under this trust alone. Nothing is kept. */
  tryTrust(raw: string, trust: Trust, at: number): Promise<Report> {
    const problem = checkTrust(trust);
    if (problem) throw new Error(problem);
    return reportOn(raw, trust, at);
  },
};
