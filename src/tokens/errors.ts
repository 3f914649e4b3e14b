export type TokenErrorCode =
  /** The text is no token, or is too damaged to work with. */
  | 'bad-token'
  | 'bad-claims'
  | 'bad-option'
  | 'bad-key'
  | 'bad-trust'
  /** The key is sound, but did not sign this token. */
  | 'key-mismatch'
  /** The token or the signer cannot do what was asked. */
  | 'unsupported'
  | 'too-large';

/** The message names the cause and the way out, and is fit to show to the user. */
export class TokenError extends Error {
  override readonly name = 'TokenError';
  readonly code: TokenErrorCode;

  constructor(code: TokenErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
