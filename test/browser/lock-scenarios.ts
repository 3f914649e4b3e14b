// Ways to use fetch and XHR, for comparing a page with and without a lock.

export interface Setup {
  origin: string;
  /** Added to each URL, and to each redirect's target. */
  query: string;
  headers: Record<string, string>;
}

/** Runs in the page, so it uses nothing from outside. Gives what the page saw, by the `id` that the server logs. */
export async function runScenarios({ origin, query, headers }: Setup) {
  const seen = {};
  let id = '';
  const at = (path = '/a') => `${origin}${path}${path.includes('?') ? '&' : '?'}id=${id}${query}`;
  const redirect = (status, to = at('/b')) => at(`/redirect?status=${status}&to=${encodeURIComponent(to)}`);

  const viaFetch = async (input, init = {}, afterCall = () => {}) => {
    const sent = input instanceof Request ? fetch(input) : fetch(input, { ...init, headers: init.headers ?? headers });
    afterCall();
    const response = await sent;
    const { status, url, redirected, type } = response;
    return { status, url, redirected, type, cloned: response.clone().url, text: await response.text() };
  };

  const viaXhr = (url, { method = 'GET', body = null, async = true, before = () => {}, after = () => {} } = {}) =>
    new Promise((resolve) => {
      const xhr = new XMLHttpRequest();
      const events = [];
      // How often progress is reported depends on the network.
      const note = (event) => events.at(-1) === event || events.push(event);
      for (const type of ['readystatechange', 'loadstart', 'load', 'error', 'abort', 'timeout', 'loadend']) {
        xhr.addEventListener(type, () => note(`${type} ${xhr.readyState} ${xhr.status}`));
      }
      xhr.addEventListener('loadend', () =>
        setTimeout(() => {
          const { status, readyState, responseURL, response } = xhr;
          resolve({ events, status, readyState, responseURL, response });
        }),
      );
      xhr.open(method, url, async);
      for (const [name, value] of Object.entries(headers)) xhr.setRequestHeader(name, value);
      before(xhr, note);
      xhr.send(body);
      note('send returned');
      after(xhr, note);
    });

  const attempt = (work) => {
    try {
      work();
      return 'no error';
    } catch ({ name }) {
      return name;
    }
  };

  /** Each gives a body, and a way to change it once the request has been made. */
  const bodies = {
    none: () => [null],
    empty: () => [''],
    text: () => ['h\u00e9llo \ud83c\udfac \0'],
    blob: () => [new Blob([new Uint8Array([255, 0, 128])], { type: 'image/x-test' })],
    buffer: (bytes = new Uint8Array([1, 2, 255])) => [bytes.buffer, () => bytes.fill(0)],
    view: (bytes = new Uint8Array([1, 2, 3, 4, 5])) => [new DataView(bytes.buffer, 1, 3), () => bytes.fill(0)],
    parameters: (parameters = new URLSearchParams({ a: '\u00e4 &' })) => [
      parameters,
      () => parameters.set('a', 'late'),
    ],
    form: (form = new FormData()) => {
      form.append('field', 'one');
      form.append('field', new File(['two'], 'n\u00e4me.txt', { type: 'text/plain' }));
      return [form, () => form.delete('field')];
    },
    object: (list = ['early']) => [list, () => list.push('late')],
    document: (page = new DOMParser().parseFromString('<a>early</a>', 'text/xml')) => [
      page,
      () => page.documentElement.append('late'),
    ],
  };

  const scenarios = {
    'fetch-get': () => viaFetch(`${at()}#part`),
    'fetch-head': () => viaFetch(at(), { method: 'HEAD' }),
    'fetch-404': () => viaFetch(at('/a?status=404')),
    'fetch-headers': () => viaFetch(at(), { headers: [...Object.entries(headers), ['X-A', '1'], ['x-a', '2']] }),
    'fetch-options': () =>
      viaFetch(at(), { cache: 'no-cache', referrerPolicy: 'no-referrer', credentials: 'omit', priority: 'low' }),
    'fetch-keepalive': () => viaFetch(at(), { method: 'POST', body: 'bye', keepalive: true }),
    'fetch-integrity': () => viaFetch(at(), { integrity: `sha256-${'A'.repeat(43)}=` }),
    'fetch-request': async () => {
      const request = new Request(at(), { method: 'PUT', headers, body: 'once' });
      const sent = viaFetch(request);
      return [request.bodyUsed, await sent, [...request.headers], await viaFetch(request).catch(({ name }) => name)];
    },
    'fetch-request-twice': async () => {
      const request = new Request(at(), { headers });
      return [await viaFetch(request), await viaFetch(request), [...request.headers]];
    },
    'fetch-stream-up': () => viaFetch(at(), { method: 'POST', body: new Blob(['up']).stream(), duplex: 'half' }),
    'fetch-stream-request': () =>
      viaFetch(new Request(at(), { method: 'POST', headers, body: new Blob(['up']).stream(), duplex: 'half' })),
    'fetch-stream-down': async () => {
      const controller = new AbortController();
      const reader = (await fetch(at('/drip'), { headers, signal: controller.signal })).body.getReader();
      const first = new TextDecoder().decode((await reader.read()).value);
      controller.abort();
      return [first, await reader.read().catch(({ name }) => name)];
    },
    'fetch-aborted': () => viaFetch(at(), { signal: AbortSignal.abort(new RangeError()) }),
    'unlogged-fetch-timeout': () => viaFetch(at('/hang'), { signal: AbortSignal.timeout(50) }),
    'unlogged-fetch-dropped': () => viaFetch(at('/drop')),
    'fetch-bad-method': () => viaFetch(at(), { method: 'GET', body: 'none allowed' }),
    'fetch-redirect': () => viaFetch(redirect(302)),
    'fetch-redirect-twice': () => viaFetch(redirect(301, redirect(307))),
    'fetch-redirect-manual': () => viaFetch(redirect(302), { redirect: 'manual' }),
    'fetch-redirect-error': () => viaFetch(redirect(302), { redirect: 'error' }),

    'xhr-get': () => viaXhr(`${at()}#part`),
    'xhr-404': () => viaXhr(at('/a?status=404'), { before: (xhr) => (xhr.responseType = 'json') }),
    'xhr-sync': () => viaXhr(at(), { method: 'POST', body: 'now', async: false }),
    'xhr-headers': () =>
      viaXhr(at(), { before: (xhr) => ['1', '2'].map((value) => xhr.setRequestHeader('X-A', value)) }),
    'xhr-url-object': (url = new URL(at())) => viaXhr(url, { before: () => (url.pathname = '/late') }),
    'xhr-upload': () =>
      viaXhr(at(), {
        method: 'POST',
        body: 'up',
        before: ({ upload }, note) => {
          for (const type of ['load', 'loadend'])
            upload.addEventListener(type, ({ total }) => note(`up ${type} ${total}`));
        },
      }),
    'xhr-misuse': () =>
      viaXhr(at(), {
        after: (xhr, note) => {
          note(`send ${attempt(() => xhr.send())}`);
          note(`header ${attempt(() => xhr.setRequestHeader('X-A', '1'))}`);
          note(`open ${attempt(() => xhr.open('GET', 'http://['))}`);
        },
      }),
    'unlogged-xhr-abort': () => viaXhr(at('/hang'), { after: (xhr) => xhr.abort() }),
    'xhr-abort-midway': () => viaXhr(at('/drip'), { before: (xhr) => (xhr.onprogress = () => xhr.abort()) }),
    'unlogged-xhr-timeout': () => viaXhr(at('/hang'), { before: (xhr) => (xhr.timeout = 50) }),
    'unlogged-xhr-dropped': () => viaXhr(at('/drop')),
    'unlogged-xhr-reopened': () =>
      viaXhr(at('/hang'), {
        after: (xhr) => {
          xhr.open('GET', at());
          for (const [name, value] of Object.entries(headers)) xhr.setRequestHeader(name, value);
          xhr.send();
        },
      }),
    'xhr-redirect': () => viaXhr(redirect(302)),
    'xhr-redirect-twice': () => viaXhr(redirect(301, redirect(307))),
  };
  for (const [kind, make] of Object.entries(bodies)) {
    scenarios[`fetch-body-${kind}`] = ([body, change] = make()) => viaFetch(at(), { method: 'POST', body }, change);
    scenarios[`xhr-body-${kind}`] = ([body, after] = make()) => viaXhr(at(), { method: 'POST', body, after });
  }

  for (const [name, run] of Object.entries(scenarios)) {
    id = name;
    const stuck = new Promise((_, reject) => setTimeout(reject, 15_000, new Error(`${name} never ended`)));
    seen[name] = await Promise.race([run().catch(({ name }) => `rejected: ${name}`), stuck]);
  }
  return seen;
}
