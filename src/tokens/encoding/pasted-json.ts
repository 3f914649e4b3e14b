/** What opens a line that is no part of pasted JSON: a Markdown fence or a comment. */
export const WRAPPING_MARK = /(?:```|\/\/|#)/;

const WRAPPING_LINES = new RegExp(`^[ \\t]*${WRAPPING_MARK.source}.*`, 'gm');

/** Blanks Markdown fences and whole-line comments, and keeps the line numbers. No JSON string can span a line. */
export const withoutWrapping = (text: string): string => text.replace(/^\uFEFF/, '').replace(WRAPPING_LINES, '');
