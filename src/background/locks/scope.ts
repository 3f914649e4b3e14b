/** Who a lock belongs to. Every part comes from the browser, never from a message. */
export interface Scope {
  origin: string;
  topOrigin: string;
  incognito: boolean;
}

export function isSameScope(a: Scope, b: Scope): boolean {
  return a.origin === b.origin && a.topOrigin === b.topOrigin && a.incognito === b.incognito;
}
