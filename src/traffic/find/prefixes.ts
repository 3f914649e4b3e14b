const REACH = 2048;
const MAX_PREFIXES = 24;
/** What a signed text may start after, the likeliest first. */
const OPENERS = [/^/g, /["'“‘`]/g, /(?:bearer |=)/gi, /\n/g, /(?:: |> ?|\] |\t|, ?)/g, / /g];

/** The texts that an Arianee signature may cover, given what stands before the token, unescaped and as written. */
export function prefixesOf(unescaped: string, written: string): string[] {
  const prefixes = new Set<string>();
  const befores = new Set([unescaped.slice(-REACH), written.slice(-REACH)]);
  for (const opener of OPENERS) {
    for (const before of befores) {
      const starts = Array.from(before.matchAll(opener), (match) => match.index + match[0].length);
      for (const start of starts.slice(-8).reverse()) {
        const prefix = before.slice(start);
        // Saving a file can change its line ends, and a form writes a space as a plus.
        for (const form of [prefix, prefix.replaceAll('\r\n', '\n'), prefix.replaceAll('+', ' ')]) {
          if (form !== '' && !/^bearer $/i.test(form)) prefixes.add(form);
        }
        if (prefixes.size >= MAX_PREFIXES) return [...prefixes];
      }
    }
  }
  return [...prefixes];
}
