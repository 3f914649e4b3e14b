/** As `lists.flat()`, which in V8 costs more than most of the checks whose empty lists it would join. */
export function joined<Item>(lists: readonly (readonly Item[])[]): Item[] {
  const all: Item[] = [];
  for (const list of lists) for (const item of list) all.push(item);
  return all;
}
