// The package's entry. Whatever is exported here has to be kept.
import type { Inspection } from './diagnosis/diagnosis.ts';
import { examineOnce } from './diagnosis/examiner.ts';
import type { ReplayOptions } from './node-replay/replay.ts';
import type { ReplayReport } from './replay/result.ts';
import type { ExactClaims } from './tokens/claims.ts';
import { TokenError } from './tokens/errors.ts';
import { shareKeys } from './tokens/issuer/key-source.ts';
import { keyFileText } from './tokens/key/file.ts';
import { readSigningKey } from './tokens/keys.ts';
import type { FormatName, Trust } from './tokens/report.ts';
import { formatClaims, parseClaims, sign as signDraft, withLife } from './tokens/sign.ts';
import { checkTrust } from './tokens/trust.ts';
import { MAX_FILE_BYTES, tooLarge } from './traffic/limits.ts';
import { readCapture } from './traffic/read/capture.ts';
import type { RedactedFile } from './traffic/redact/file.ts';
import { UnwritableError } from './traffic/write/wire.ts';

export type { Inspection, RequestReport } from './diagnosis/diagnosis.ts';
export type { Variation } from './replay/variations.ts';
export type { TokenErrorCode } from './tokens/errors.ts';
export type { Finding, FormatName, Report, Trust, Verdict } from './tokens/report.ts';

/** A key is its file's text or bytes. */
type GivenTrust = Omit<Trust, 'jwtKeys'> & { jwtKeys?: readonly (string | Uint8Array)[] };

export type { RedactedFile, ReplayOptions, ReplayReport };

export interface InspectOptions {
  /** Judges everything at this time. By default a captured request is judged when it was sent, and all else now. */
  at?: Date;
  /** Fetched keys are kept with this object: pass the same one again, and they are not fetched again. */
  trust?: GivenTrust;
}

export interface SignOptions {
  /** The text or bytes of a key file: hex, PEM, JWK, a zauth secret key or a shared secret. An unsigned token needs none. */
  key?: string | Uint8Array;
  /** Under the format's short names. Write an integer past 2^53 as a `bigint`. Missing times are filled in. */
  claims?: ExactClaims;
  /** In seconds, in place of any expiry in the claims; null for no expiry. */
  expiresIn?: number | null;
  /** The format's own choices, named as the flags of `countersign sign`, such as `{ alg: 'ES256' }`. */
  form?: Readonly<Record<string, string>>;
}

function checkInput(input: string | Uint8Array): void {
  if (typeof input !== 'string' && !ArrayBuffer.isView(input)) {
    throw new TokenError('bad-option', 'The input must be a string or a Uint8Array.');
  }
  if (input.length > MAX_FILE_BYTES) throw new TokenError('too-large', tooLarge('The input'));
}

/**
 * Finds and verifies every token in a text or in the bytes of a file, as `countersign inspect --json` does.
 * A bad token is reported, never thrown. Bad options reject with an error whose `code` is a `TokenErrorCode`.
 */
export async function inspect(
  input: string | Uint8Array,
  { at, trust: given = {} }: InspectOptions = {},
): Promise<Inspection> {
  checkInput(input);
  const time = at === undefined ? undefined : new Date(at).getTime();
  if (Number.isNaN(time)) throw new TokenError('bad-option', 'The option at must be a valid Date.');
  const trust = { ...given, jwtKeys: given.jwtKeys?.map(keyFileText) };
  shareKeys(given, trust);
  const problem = checkTrust(trust);
  if (problem) throw new TokenError('bad-trust', problem);
  return examineOnce(readCapture(input), trust, { at: time });
}

/** Makes a token, as `countersign sign` does. Rejects with an error whose `code` is a `TokenErrorCode`. */
export async function sign(
  format: FormatName,
  { key, claims = {}, expiresIn, form = {} }: SignOptions = {},
): Promise<string> {
  if (expiresIn != null && !Number.isFinite(expiresIn)) {
    throw new TokenError('bad-option', 'The option expiresIn must be a number of seconds, or null.');
  }
  // Through JSON, so that a caller's objects meet the same checks as a claims file.
  const draft = { format, options: form, claims: parseClaims(formatClaims(claims)) };
  const lifeMs = typeof expiresIn === 'number' ? expiresIn * 1000 : expiresIn;
  return signDraft(withLife(draft, Date.now(), lifeMs), key === undefined ? null : readSigningKey(key));
}

/** Blanks the secrets in a text or in the bytes of a file, as `countersign redact` does. */
export async function redact(input: string | Uint8Array): Promise<RedactedFile> {
  checkInput(input);
  // Loaded late, so that a caller who only inspects does not wait for its parsers.
  const { redactFile } = await import('./traffic/redact/file.ts');
  try {
    return redactFile(typeof input === 'string' ? new TextEncoder().encode(input) : input);
  } catch (error) {
    throw error instanceof UnwritableError ? new TokenError('unsupported', error.message) : error;
  }
}

/**
 * Sends the requests of a capture again, and gives what `countersign replay --json` prints. It needs Node.
 * A wrong answer is reported, never thrown. Bad options reject with an error whose `code` is a `TokenErrorCode`.
 */
export async function replay(capture: string | Uint8Array, options: ReplayOptions = {}): Promise<ReplayReport> {
  checkInput(capture);
  return (await import('./node-replay/replay.ts')).replay(capture, options);
}
