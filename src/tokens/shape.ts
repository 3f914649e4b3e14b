/** Marks that a damaged copy brings into a token, and that seldom stand between a token and the text after it. */
const STRAY = '[!*$^~…]';

/** A pattern for a run of `characters` with at most one stray mark in it, so that a damaged token is found whole. */
export const run = (characters: string): string => `[${characters}]*(?:${STRAY}[${characters}]{8}[${characters}]*)?`;

/** How base64 of a JSON object starts: a brace, then a quote or white space. */
export const JSON_START = 'e(?:y[JIA]|w[o0k])';
