const MAX_REMEMBERED = 64;

/** Remembers results by text, so that a key is parsed and imported once and not for every token. */
export function memo<Value>(compute: (text: string) => Value): (text: string) => Value {
  const results = new Map<string, Value>();
  return (text) => {
    if (!results.has(text)) {
      if (results.size === MAX_REMEMBERED) results.clear();
      results.set(text, compute(text));
    }
    return results.get(text) as Value;
  };
}
