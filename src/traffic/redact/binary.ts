/** Text protocols use a few control characters: zero ends a STOMP frame, and others colour a log or part records. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for
const CONTROL = /[^\0\x07\t-\r\x1b\x1e\x20-\uffff]/;

/** Whether a string is really bytes, as a HAR gives a compressed or protobuf request. No search can clear those. */
export const isBinary = (text: string): boolean => CONTROL.test(text);
