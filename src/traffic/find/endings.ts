// Where a token ends is told by the text around it, and never by which end would make it sound. A server reads all
// that is glued to a token, so a finder that cut it off would call valid what the server refuses.

/** How much of the text before a token tells how it ends. */
export const LOOK_BEHIND = 160;

const GLUE = /[\w+/=.~!*$^%-]{0,2048}/y;
const SCHEME = '(?:bearer|dpop|confirmation) {0,4}';
/** The text is a header's value, in which only a comma parts one token from the next. */
const IS_CREDENTIAL = new RegExp(`^${SCHEME}$`, 'i');
const CREDENTIAL_GLUE = /[^\s,]{0,2048}/y;

/** What stands before and after a value that a program wrote, as against a word in a sentence. */
const VALUES: [before: RegExp, after: RegExp][] = [
  [new RegExp(`(?:^(?:\\S*[=:])?|; [\\w.-]+=)(?:${SCHEME})?$`, 'i'), /^\s*$/],
  [/(?:^|\n)(?:export )?\w+=$/, /^(?:[\r\n]|$)/],
  [new RegExp(`=(?:${SCHEME})?$`, 'i'), /^[&;#]/],
  [new RegExp(`(?:=|": ?|(?:\\[|",)\\s*)"(?:${SCHEME})?$`, 'i'), /^"/],
  [new RegExp(`='(?:${SCHEME})?$`, 'i'), /^'/],
];
/** A sentence's end, emphasis, and the marks that terminals and shells put at the end of a line. */
const PUNCTUATION = '.!*~^$%';
const EMPHASIS = /(?<![\w*~-])([_*~-])\1{0,2}$/;
const IN_PATH = /\/[^\s"'?&#<>,/]*$/;
const EXTENSION = /\.(?!0x)[a-z\d]{1,5}$/i;
/** Some formats have slashes of their own. */
const MAX_SLASHES = 24;

const BETWEEN_BLANKS = { before: /(?<!\S)/y, after: /(?<=[\w-])(?!\S)/y };

/** The usual case, in which `endingsOf` could only give the end of `word`. */
export function standsAlone(text: string, start: number, word: string): boolean {
  const { before, after } = BETWEEN_BLANKS;
  before.lastIndex = start;
  after.lastIndex = start + word.length;
  return before.test(text) && after.test(text) && !word.includes('...');
}

/** The places where a token may end, in order, given that its shape reaches from `start` to `shapeEnd`. */
export function endingsOf(text: string, start: number, shapeEnd: number): number[] {
  const before = text.slice(Math.max(0, start - LOOK_BEHIND), start);
  const isCredential = IS_CREDENTIAL.test(before);
  const glue = isCredential ? CREDENTIAL_GLUE : GLUE;
  glue.lastIndex = shapeEnd;
  glue.test(text);
  const word = text.slice(start, glue.lastIndex);
  const after = text.slice(glue.lastIndex, glue.lastIndex + 16);

  const isValue = () => isCredential || VALUES.some(([opens, closes]) => closes.test(after) && opens.test(before));
  const inProse = proseLengths(word, before);
  const lengths = [
    ...(IN_PATH.test(before) ? pathLengths(word) : []),
    ...(inProse.length > 0 && !isValue() ? inProse : []),
    word.length,
  ];
  return [...new Set(lengths)].sort((a, b) => a - b).map((length) => start + length);
}

function proseLengths(word: string, before: string): number[] {
  const [opener = '', mark = ''] = EMPHASIS.exec(before.slice(-4)) ?? [];
  // No token holds an ellipsis, an asterisk or a tilde, so the sentence may go straight on after one.
  const stop = Math.min(...['...', /[*~]/.test(mark) ? mark : '...'].map((closer) => indexOrEnd(word, closer)));
  const bare = withoutPunctuation(word, stop);
  const closed = opener && word.endsWith(opener, bare) ? [withoutPunctuation(word, bare - opener.length)] : [];
  // An unsigned JWT ends in a dot of its own, and an SD-JWT in a tilde.
  const lengths = [...closed, bare].flatMap((length) =>
    /[.~]/.test(word.charAt(length)) ? [length, length + 1] : [length],
  );
  return lengths.filter((length) => length < word.length);
}

function indexOrEnd(word: string, part: string): number {
  const index = word.indexOf(part);
  return index < 0 ? word.length : index;
}

function withoutPunctuation(word: string, end: number): number {
  let length = end;
  while (length > 0 && PUNCTUATION.includes(word.charAt(length - 1))) length--;
  return length;
}

/** In a path, a token ends with its segment, or before the extension of a file such as `.m3u8` or `.tar.gz`. */
function pathLengths(word: string): number[] {
  const slashes = Array.from(word.matchAll(/\//g), ({ index }) => index).slice(0, MAX_SLASHES);
  const stem = (end: number): number => end - (EXTENSION.exec(word.slice(Math.max(0, end - 6), end))?.[0].length ?? 0);
  return [...slashes, withoutPunctuation(word, word.length)].flatMap((end) => [end, stem(end), stem(stem(end))]);
}
