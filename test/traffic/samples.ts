export const pairs = (list: readonly (readonly string[])[]) => list.map(([name, value]) => ({ name, value }));

export const entry = (request = {}, response = {}, at = Date.UTC(2026, 0, 1)) => ({
  startedDateTime: new Date(at).toISOString(),
  request: { method: 'GET', url: 'https://a.example/', headers: [], cookies: [], queryString: [], ...request },
  response: { status: 200, headers: [], cookies: [], content: { size: 0 }, ...response },
  timings: { send: 0, wait: 1, receive: 0 },
});

export const har = (entries: unknown[], creator = 'test') =>
  JSON.stringify({ log: { version: '1.2', creator: { name: creator, version: '1' }, entries } });
