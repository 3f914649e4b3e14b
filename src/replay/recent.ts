/** Shorter than any confirmation's life, so that nothing lapses in a long run and is refused for the wrong reason. */
const MAX_AGE_MS = 400;

/** Shares what was signed a moment ago, as signing costs more than a request on a fast network. */
export function createRecent<Value>(): (key: string, make: () => Value) => Value {
  const values = new Map<string, Value>();
  let since = 0;
  return (key, make) => {
    if (Math.abs(Date.now() - since) > MAX_AGE_MS) {
      values.clear();
      since = Date.now();
    }
    if (!values.has(key)) values.set(key, make());
    return values.get(key) as Value;
  };
}
