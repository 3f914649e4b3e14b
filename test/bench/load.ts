// Load for the benchmarks of servers, from raw sockets, so that the client is not the bottleneck.
import { connect } from 'node:net';

/** Sends the request again after each answer, and rejects at the first that is not a 200. */
function repeat(port: number, request: string, count: number) {
  return new Promise((resolve, reject) => {
    let [answered, awaitedBytes] = [0, 0];
    const socket = connect(port, '127.0.0.1', () => socket.write(request)).on('error', reject);
    socket.on('data', (chunk) => {
      if (awaitedBytes === 0) {
        const head = chunk.toString('latin1', 0, chunk.indexOf('\r\n\r\n') + 4);
        if (!head.startsWith('HTTP/1.1 200')) return void socket.destroy(new Error(head));
        awaitedBytes = head.length + Number(/content-length: (\d+)/i.exec(head)[1]);
      }
      awaitedBytes -= chunk.length;
      if (awaitedBytes > 0) return;
      if (++answered < count) socket.write(request);
      else resolve(socket.destroy());
    });
  });
}

/** Requests a second, with each request sent `count` times on a connection of its own. */
export async function requestRate(port: number, requests: string[], count: number) {
  const start = performance.now();
  await Promise.all(requests.map((request) => repeat(port, request, count)));
  return (requests.length * count) / ((performance.now() - start) / 1000);
}
