import { checkedOptions, type Draft } from './draft.ts';
import { formatNamed } from './formats.ts';
import type { KeyKind } from './keys.ts';
import { withLife } from './lifetime.ts';
import { withinLimit } from './limits.ts';
import type { FormatName } from './report.ts';
import type { Options, Signer } from './writer.ts';

export { formatClaims, parseClaims } from './claims-text.ts';
export { type Draft, draftOf } from './draft.ts';
export type { TypedData, Wallet } from './ethereum/account.ts';
export { withFreshTimes, withLife } from './lifetime.ts';
export type { Options, Signer, SignOption } from './writer.ts';

/** A draft with sample claims that signs as it is; a client EAT still needs its token to embed. */
export function template(format: FormatName, given: Options = {}, now = Date.now()): Draft {
  const options = checkedOptions({ format, options: given });
  return withLife({ format, options, claims: formatNamed(format).writer.template(options) }, now);
}

/** The kind of key to generate for a draft; null if it needs none. */
export const keyKindFor = (draft: Draft): KeyKind | null =>
  formatNamed(draft.format).writer.keyKind(checkedOptions(draft));

export const walletCanSign = (draft: Draft): boolean =>
  formatNamed(draft.format).writer.walletCanSign(checkedOptions(draft));

/** Adds no times. Rejects with a `TokenError` for claims that the type forbids, or with what a wallet threw. */
export async function sign(draft: Draft, signer: Signer | null): Promise<string> {
  return withinLimit(await formatNamed(draft.format).writer.sign(draft.claims, checkedOptions(draft), signer));
}
