import { messageOf } from "../../errors/bundle-error.js";
import type { Channel, Message, Transport } from "../../isolation/channel.js";
import { packThrown, uncloneable } from "../../isolation/parcel.js";
import { bytes, LIMITS, pastLimit } from "../limits.js";
import type { RelayOperations } from "../protocol.js";
import { type Base64, BYTES_PER_VALUE, decode, encode, isJson, type Meter } from "../wire.js";

const BASE64: Base64 = {
  write: (given) => Buffer.from(given.buffer, given.byteOffset, given.byteLength).toString("base64"),
  // A Buffer may lie in a pool, which would go along with it.
  read: (text) => new Uint8Array(Buffer.from(text, "base64")),
};

/** The operations whose arguments the host keeps, or logs. */
const KEPT = new Set(["define", "register", "registerFactory", "setProperties", "log", "report"]);
/** A message costs the host about as much as this many values in one. */
const MESSAGE_SIZE = 100;
/** After so many values, the host gets a turn of its event loop to itself. */
const SIZE_PER_TURN = 10_000;
/** A message's own layers around the values in it. */
const ENVELOPE_DEPTH = 8;

/** Passes messages between the guest and the host, and sees to it that no guest can send more than the host can take. */
export class Messages {
  readonly #bundle: string;
  readonly #port: Transport;
  readonly #host: Channel<RelayOperations>;
  /** By id, the sizes of the guest's calls that the host has not answered. */
  readonly #pending = new Map<unknown, number>();
  #pendingSize = 0;
  #sinceTurn = 0;

  constructor(bundle: string, port: Transport, host: Channel<RelayOperations>) {
    this.#bundle = bundle;
    this.#port = port;
    this.#host = host;
  }

  listen(receive: (text: string) => void): void {
    this.#port.listen((message) => {
      const text = this.#forGuest(message);
      if (text !== undefined) receive(text);
    });
  }

  wait(): string {
    for (;;) {
      const text = this.#forGuest(this.#port.wait());
      if (text !== undefined) return text;
    }
  }

  /** Throws what the guest is to be told. */
  fromGuest(text: string): void {
    const tooLarge = (limit: string): Error => pastLimit(this.#bundle, `${limit} in one message`, "send it in parts");
    if (text.length > (LIMITS.messageBytes * 4) / 3 + 1024) throw tooLarge(bytes(LIMITS.messageBytes));
    const meter: Meter = {
      size: 0,
      add(size, depth) {
        meter.size += size;
        if (meter.size > LIMITS.messageValues) throw tooLarge(`${LIMITS.messageValues} values`);
        if (depth > LIMITS.messageDepth + ENVELOPE_DEPTH) throw tooLarge(`${LIMITS.messageDepth} levels`);
      },
    };
    const message = decode(text, BASE64, meter);
    const { operation, id } = Object(message) as { operation?: string; id?: unknown };
    if (KEPT.has(operation as string) && Math.max(text.length, meter.size * 4) > LIMITS.keptMessageBytes)
      throw tooLarge(`${bytes(LIMITS.keptMessageBytes)} for a service or a log line`);
    // Whoever lists services or lines prints their data, without calling the bundle and so without expecting a failure.
    if (KEPT.has(operation as string) && meter.isUnprintable)
      throw new TypeError("the data and the properties of a sandboxed service cannot have the key toString");
    if (id !== undefined) this.#count(id, meter.size);

    this.#sinceTurn += MESSAGE_SIZE + meter.size;
    this.#port.post(message as Message, false);
    if (this.#sinceTurn < SIZE_PER_TURN) return;
    this.#sinceTurn = 0;
    this.#host.callBlocking("turn");
  }

  #count(id: unknown, size: number): void {
    if (this.#pending.has(id)) throw new TypeError("a call has the number of another");
    const fix = "await some before it makes more";
    if (this.#pending.size >= LIMITS.pendingCalls)
      throw pastLimit(this.#bundle, `${LIMITS.pendingCalls} unanswered calls`, fix);
    if ((this.#pendingSize + size) * BYTES_PER_VALUE > LIMITS.pendingBytes)
      throw pastLimit(this.#bundle, `${bytes(LIMITS.pendingBytes)} in unanswered calls`, fix);
    this.#pending.set(id, size);
    this.#pendingSize += size;
  }

  /** Gives nothing for a call that cannot be passed on, and has been answered with the reason. */
  #forGuest(message: Message): string | undefined {
    if ("to" in message) {
      this.#pendingSize -= this.#pending.get(message.to) ?? 0;
      this.#pending.delete(message.to);
    }
    try {
      return isJson(Object.values(message).filter((field) => field !== undefined))
        ? JSON.stringify(message)
        : encode(message, BASE64);
    } catch (error) {
      const failure = uncloneable("a value", messageOf(error));
      const thrown = packThrown(Object.assign(failure, { stack: "" }));
      if ("to" in message) return encode({ to: message.to, thrown }, BASE64);
      if (message.id !== undefined) this.#port.post({ to: message.id, thrown }, false);
      return undefined;
    }
  }
}
