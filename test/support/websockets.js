import { once } from "node:events";
import { onTestFinished } from "vitest";
import { WebSocket } from "ws";

/** An open client. `received` has its messages, `until(n)` waits for that many, and `closed` gives `[code, reason]`. */
export async function openSocket(url, ...options) {
  const socket = new WebSocket(url.replace(/^http/, "ws"), ...options);
  const received = [];
  socket.on("message", (data, isBinary) => received.push(isBinary ? data : String(data)));
  const closed = new Promise((resolve) => socket.on("close", (code, reason) => resolve([code, String(reason)])));
  onTestFinished(() => socket.terminate());
  await once(socket, "open");
  async function until(count) {
    const lost = closed.then((how) => Promise.reject(new Error(`closed with ${how} after ${received.length}`)));
    lost.catch(() => {});
    while (received.length < count) await Promise.race([once(socket, "message"), lost]);
    return received;
  }
  return { socket, received, closed, until };
}

/** The HTTP status with which a handshake is refused, or 101. */
export function handshakeStatus(url, headers = {}) {
  return openSocket(url, { headers }).then(
    () => 101,
    (error) => Number(/response: (\d+)/.exec(error.message)?.[1] ?? Number.NaN),
  );
}
