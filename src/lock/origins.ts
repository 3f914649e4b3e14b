/** The origin of an HTTP(S) address, or null for anything else, opaque origins included. */
export function webOrigin(url: string | undefined): string | null {
  if (!url || !URL.canParse(url)) return null;
  const { origin } = new URL(url);
  return /^https?:/.test(origin) ? origin : null;
}

/** As `webOrigin`, for an address that a request goes to. A `blob:` URL has a web origin, but is no such address. */
export function requestOrigin(url: string): string | null {
  return /^https?:$/.test(URL.parse(url)?.protocol ?? '') ? webOrigin(url) : null;
}

export function hostOf(origin: string): string {
  return new URL(origin).hostname;
}

/** Anyone on the path can read plain HTTP, so it is allowed on loopback only. */
export function isSecureOrigin(origin: string): boolean {
  return origin.startsWith('https:') || /^(localhost|.+\.localhost|127(\.\d+){3}|\[::1\])$/.test(hostOf(origin));
}

export function isEnabledByDefault(origin: string): boolean {
  return ['localhost', '127.0.0.1'].includes(hostOf(origin));
}

/** The host permission that an origin needs. It has no port, as Firefox's patterns cannot name one. */
export function permissionFor(origin: string): string {
  const { protocol, hostname } = new URL(origin);
  return `${protocol}//${hostname}/*`;
}
