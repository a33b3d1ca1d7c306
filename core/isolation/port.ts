import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import type { Message, Transport } from "./channel.js";

/** Carries a channel between two threads. `replies` is shared by both, and wakes the one that blocks. */
export function portTransport(port: MessagePort, replies: Int32Array): Transport {
  const next = (): Message | undefined => receiveMessageOnPort(port)?.message as Message | undefined;
  return {
    listen: (receive) => void port.on("message", receive),
    post(message, isAwaited) {
      port.postMessage(message);
      if (!isAwaited) return;
      Atomics.add(replies, 0, 1);
      Atomics.notify(replies, 0);
    },
    wait() {
      for (;;) {
        const seen = Atomics.load(replies, 0);
        const message = next();
        if (message) return message;
        Atomics.wait(replies, 0, seen);
      }
    },
    close() {
      const left: Message[] = [];
      for (let message = next(); message; message = next()) left.push(message);
      port.close();
      return left;
    },
  };
}
