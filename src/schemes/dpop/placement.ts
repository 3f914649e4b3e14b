// Which requests take a DPoP proof (RFC 9449). The content script bundles this file, so it holds no crypto.

/** In `WWW-Authenticate` (section 9). */
export const NONCE_CHALLENGE = /(?:^|[\s,])error ?= ?"?use_dpop_nonce\b/;

export function accessTokenIn(authorization: string | null | undefined): string | null {
  return /^\s*(?:dpop|bearer) +(\S+)/i.exec(authorization ?? '')?.[1] ?? null;
}

/** A form that asks for a token (section 5), or pushes an authorization request, plain or signed (section 10.1). */
export function isOAuthForm(body: string): boolean {
  const form = new URLSearchParams(body);
  return form.has('grant_type') || form.has('response_type') || (form.has('request') && form.has('client_id'));
}

/** What a JWT says of its key and its end, unchecked: that is for the server. An opaque token says nothing. */
export function termsOf(token: string): { jkt?: unknown; exp?: unknown } {
  try {
    const { cnf, exp } = JSON.parse(atob((token.split('.')[1] ?? '').replaceAll('-', '+').replaceAll('_', '/')));
    return { jkt: cnf?.jkt, exp };
  } catch {
    return {};
  }
}
