import { listenOnLoopback } from '../../src/demo/http.ts';

export interface Recorded {
  method: string;
  url: string;
  headers: [string, string][];
  body: Buffer;
}

export const valuesOf = ({ headers }: Recorded, wanted: string) =>
  headers.filter(([name]) => name.toLowerCase() === wanted).map(([, value]) => value);

/** A server that keeps each request as it arrived. `answer` gives a status, or answers by itself. */
export async function startRecorder(answer = (_seen: Recorded, _response): unknown => 200) {
  const seen: Recorded[] = [];
  const server = await listenOnLoopback(0, async (request, response) => {
    const { method = '', url = '', rawHeaders } = request;
    const text = (bytes: string) => Buffer.from(bytes, 'latin1').toString();
    const headers = rawHeaders.flatMap((name, at) => (at % 2 ? [] : [[name, text(rawHeaders[at + 1])]]));
    const recorded = { method, url, headers, body: Buffer.concat(await request.toArray()) };
    seen.push(recorded);
    const status = await answer(recorded, response);
    if (typeof status === 'number') response.writeHead(status).end();
  });
  return { origin: `http://127.0.0.1:${server.port}`, seen, close: server.close };
}

/** A loopback origin that was ours a moment ago, and where nothing listens now. */
export async function closedOrigin() {
  const { origin, close } = await startRecorder();
  await close();
  return origin;
}
