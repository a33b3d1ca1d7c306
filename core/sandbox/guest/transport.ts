import type { Causes, Message, Served, Transport } from "../../isolation/channel.js";
import type { ErrorData } from "../../isolation/parcel.js";
import { type Base64, decode, encode } from "../wire.js";
import { bridge, errorOf } from "./bridge.js";

type Bytes = Uint8Array & { toBase64(): string };

const BASE64: Base64 = {
  write: (bytes) => (bytes as Bytes).toBase64(),
  read: (text) => (Uint8Array as unknown as { fromBase64(text: string): Bytes }).fromBase64(text),
};

/**
 * QuickJS has no async context. But the guest runs only when a message or a timer wakes it, and then until it has nothing
 * left to do, so all of that is put down to the cause of that message or timer.
 */
export const causes: Causes & { current: Served | undefined } = {
  current: undefined,
  getStore: () => causes.current,
  run(served, code) {
    causes.current = served;
    return code();
  },
};

/** By id, what led to each call that awaits its reply. */
const awaiting = new Map<number, Served | undefined>();

/** As in `isJson`. */
const read = (text: string): Message => (text[0] === "{" ? JSON.parse(text) : decode(text, BASE64)) as Message;

/** For an error with a field that the relay refuses. The rest still tells what happened. */
function textsOf({ type, fields }: ErrorData): ErrorData {
  const isShortText = (value: unknown): boolean => typeof value === "string" && value.length < 100_000;
  return { type, fields: fields.filter(([, field]) => "value" in field && isShortText(field.value.value)) };
}

export const transport: Transport = {
  listen(receive) {
    bridge.receive = (text) => {
      const message = read(text);
      causes.current = "to" in message ? awaiting.get(message.to) : undefined;
      if ("to" in message) awaiting.delete(message.to);
      receive(message);
    };
  },
  post(message) {
    let failure = bridge.send(encode(message, BASE64));
    if (failure && "to" in message && message.thrown && "error" in message.thrown)
      failure = bridge.send(encode({ to: message.to, thrown: { error: textsOf(message.thrown.error) } }, BASE64));
    if (failure) throw errorOf(JSON.parse(failure));
    if (!("to" in message) && message.id !== undefined && !message.blocking) awaiting.set(message.id, causes.current);
  },
  wait() {
    const message = read(bridge.wait());
    if ("to" in message) awaiting.delete(message.to);
    return message;
  },
  close: () => [],
};
