import { viaFetch, viaXhr } from './lock.ts';

let serial = 0;

export const withToken = (origin: string, token: string, path = '/a.gif') =>
  `${origin}${path}?authorization=${token}&n=${serial++}`;

/** fetch and XHR, with the token in the URL and in the header. */
export function sendAll(where, origin: string, token: string) {
  const headers = { Authorization: `Bearer ${token}` };
  return Promise.all([
    viaFetch(where, withToken(origin, token)),
    viaXhr(where, withToken(origin, token)),
    viaFetch(where, `${origin}/a?n=${serial++}`, { headers }),
    viaXhr(where, `${origin}/a?n=${serial++}`, headers),
  ]);
}

export const ALL_ACCEPTED = [200, 200, 200, 200];
export const refusals = ({ seen }) => seen.filter(({ status }) => status !== 200);
