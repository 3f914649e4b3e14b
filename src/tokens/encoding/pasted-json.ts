/** Blanks Markdown fences and whole-line comments, and keeps the line numbers. No JSON string can span a line. */
export const withoutWrapping = (text: string): string =>
  text.replace(/^\uFEFF/, '').replace(/^[ \t]*(?:```|\/\/|#).*/gm, '');
