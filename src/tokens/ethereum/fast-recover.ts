import { nobleRecover, type Recover } from './signature.ts';

let loading: Promise<Recover> | undefined;

/** libsecp256k1 as WebAssembly, or noble where that cannot be loaded. Never rejects. */
export function loadFastRecover(): Promise<Recover> {
  loading ??= import('tiny-secp256k1').then(
    ({ recover }): Recover =>
      (hash, rs, recovery) =>
        recover(hash, rs, recovery, false),
    () => nobleRecover,
  );
  return loading;
}
