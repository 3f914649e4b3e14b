// Apart from the rest of the format, because the content script bundles it.

/** A type, a signature and an encoding. Also takes the codes for "unknown", so that such a token is named and refused, not overlooked. */
export const PREFIX_PATTERN = 'a(?:an|tx|pl|sc|cl|es|cs|sl|no|cc|un)[usp_](?:j_|jc|c_|cc|b_|__|nk)';
