import { undoEscapes } from './unescape.ts';

const PUNCTUATION = /[^A-Za-z\d]/gu;
/** A parameter's name and its equals sign, which is escaped once less than its value. */
const PARAMETER =
  /(?:^|[?&#]|%(?:25)*(?:3F|26|23)|\\u0026|&amp;)[\w.[\]-]+(?:=|%((?:25)*)3D)(?:[a-z]+(?:\+|%(?:25)*20))?$/i;

/** Writes `replacement` with the escapes of `written`, the token that it replaces. `before` is the text before that. */
export function spellLike(replacement: string, written: string, before: string): string {
  const old = undoEscapes(written);
  const spellings = new Map<string, string>();
  for (const { 0: char, index } of old.text.matchAll(PUNCTUATION)) {
    const spelling = written.slice(old.startOf(index), old.endOf(index + 1));
    if (!spellings.has(char) && !spelling.includes('\n')) spellings.set(char, spelling);
  }

  // JSON and HTML allow a token's characters bare. URLs do not, so there a character that the old token lacks needs a rule.
  const sample = [...'+/='].map((char) => spellings.get(char) ?? '').find((spelling) => spelling.startsWith('%'));
  const depth = sample ? (sample.length - 1) / 2 : parameterDepth(before);
  return replacement.replace(PUNCTUATION, (char) => {
    let spelling = spellings.get(char);
    if (spelling !== undefined) return spelling;
    spelling = char.toWellFormed();
    for (let layer = 0; layer < depth; layer++) spelling = encodeURIComponent(spelling);
    return spelling;
  });
}

function parameterDepth(before: string): number {
  const match = PARAMETER.exec(before);
  if (!match) return 0;
  return match[1] === undefined ? 1 : 2 + match[1].length / 2;
}
