import { bindingOf } from '../lock/binding.ts';
import { signConfirmation, signStaleConfirmation } from '../lock/confirmation.ts';
import type { HttpRequest } from '../traffic/exchange.ts';
import { replaceTokensInRequest } from '../traffic/find/replace.ts';
import type { Carried } from './carried.ts';
import { withConfirmation } from './edits.ts';
import type { Issuer, LockKey } from './issuer.ts';
import type { ProofKind, Prover, Scheme } from './prover.ts';

const LIFE_MS = 60_000;

/** Null where the request's token is not app-locked. */
export function appLockScheme(request: HttpRequest, carried: Carried, issuer: Issuer): Scheme | null {
  const [token] = carried.access;
  const binding = token && bindingOf(token);
  if (!token || !binding) return null;
  const { keys, lockKeys } = issuer;
  const life = Math.min(LIFE_MS, binding.ttlMs ?? LIFE_MS);
  const given = lockKeys.given?.cnf.aek.toLowerCase() === binding.address ? lockKeys.given : null;

  const signWith = ({ secret, cnf }: LockKey, kind: ProofKind): string =>
    issuer.recentConfirmation(`${kind} ${life} ${cnf.aek}`, () =>
      kind === 'stale' ? signStaleConfirmation(secret, Date.now()) : signConfirmation(secret, Date.now(), life),
    );

  function obstacle(): string {
    if (!keys.holder) return keys.advice.holder;
    const actual = lockKeys.given ? `belongs to ${lockKeys.given.cnf.aek}` : 'is no secp256k1 key';
    return `The key does not match the token, which names ${binding?.address}: it ${actual}. ${keys.advice.holder}`;
  }

  const prover = async (isRenewed: boolean): Promise<Prover> => {
    const key = given ?? (isRenewed ? lockKeys.ephemeral : null);
    if (given) issuer.noteHolderUsed();
    const askLock = async () => (await keys.lock?.(request.url, token.raw)) ?? null;

    async function confirmation(kind: ProofKind): Promise<string> {
      if (kind === 'wrong-key') return signWith(lockKeys.stranger, kind);
      const signed = key ? signWith(key, kind) : (await askLock())?.[kind];
      if (signed) return signed;
      throw new Error(`Not sent: the lock has ended. ${keys.advice.holder}`);
    }

    return {
      obstacle: key || (await askLock()) ? null : obstacle(),
      isBound: true,
      coversRequest: false,
      async attach(tokens, kind) {
        const signed = await confirmation(kind);
        const all = new Map([...tokens, ...carried.confirmations.map(({ raw }) => [raw, signed] as const)]);
        const replaced = replaceTokensInRequest(request, all);
        if (carried.confirmations.length > 0) return replaced;
        return withConfirmation(replaced, tokens.get(token.raw) ?? token.raw, signed);
      },
    };
  };
  return { cnf: (given ?? lockKeys.ephemeral).cnf, prover };
}
