const MAX_REMEMBERED = 64;

/** Remembers results by text, so that a key is parsed and imported once and not for every token. */
export function memo<Value>(compute: (text: string) => Value): (text: string) => Value {
  const results = new Map<string, Value>();
  return (text) => {
    const known = results.get(text);
    if (known !== undefined) return known;
    if (results.size === MAX_REMEMBERED) results.clear();
    const value = compute(text);
    results.set(text, value);
    return value;
  };
}
