import { BundleError, messageOf } from "../errors/bundle-error.js";
import type { TraceCarrier } from "../tasks/meter.js";
import { packThrown, type Thrown, uncloneable, unpackThrown } from "./parcel.js";

type Operation = (...args: never[]) => unknown;
export type Args<T> = T extends (...args: infer A) => unknown ? A : never;
export type Result<T> = T extends (...args: never[]) => infer R ? R : never;

export interface Request {
  readonly operation: string;
  readonly args: readonly unknown[];
  /** Absent from a notice, which gets no reply. */
  readonly id?: number;
  readonly blocking?: boolean;
  /** The call, made by the receiver, that led to this one. */
  readonly within?: number;
  /** The sender's active span. */
  readonly span?: object;
}

export interface Reply {
  readonly to: number;
  readonly value?: unknown;
  readonly thrown?: Thrown;
}

export type Message = Request | Reply;

/** Carries messages, in order. */
export interface Transport {
  listen(receive: (message: Message) => void): void;
  /** `isAwaited` says that the other side is blocked until this arrives. */
  post(message: Message, isAwaited: boolean): void;
  /** Blocks until there is a message. */
  wait(): Message;
  /** Gives the messages that have arrived and were not received. */
  close(): Message[];
}

/** Knows which call of the other side the running code serves, as an AsyncLocalStorage does. */
export interface Causes {
  run<R>(served: Served, code: () => R): R;
  getStore(): Served | undefined;
}

/** A call of the other side that this side is serving. */
export interface Served {
  readonly operation: string;
  readonly id: number | undefined;
  done: boolean;
}

interface Inbox {
  readonly operation: string;
  readonly messages: Message[];
  wake?: () => void;
}

/**
 * Calls between two threads. `Far` is what the other side offers. The worker may also block on a call, which is how
 * `services.get` stays synchronous there; the host never blocks.
 */
export class Channel<Far> {
  /** With this, each call is served in the span in which it was made. */
  traces: TraceCarrier | undefined;
  readonly #transport: Transport;
  readonly #causes: Causes | undefined;
  readonly #operations = new Map<string, Operation>();
  readonly #inboxes = new Map<number, Inbox>();
  #lastId = 0;
  #closed: { readonly error: unknown } | undefined;

  /** With `causes`, each call tells which call of the other side led to it. */
  constructor(transport: Transport, causes?: Causes) {
    this.#transport = transport;
    this.#causes = causes;
    transport.listen((message) => this.#receive(message));
  }

  offer(operations: object): void {
    for (const [name, operation] of Object.entries(operations)) this.#operations.set(name, operation);
  }

  /**
   * The calls that this one leads to are served from within this function. The host then sees them as nested, as it
   * would in one thread, and does not make them wait for a reload that is waiting for their caller.
   */
  async call<K extends keyof Far & string>(operation: K, ...args: Args<Far[K]>): Promise<Awaited<Result<Far[K]>>> {
    const inbox: Inbox = { operation, messages: [] };
    const id = this.#request(operation, args, false);
    this.#inboxes.set(id, inbox);
    for (;;) {
      const message = inbox.messages.shift();
      if (message && "to" in message) return outcome(message) as Awaited<Result<Far[K]>>;
      if (this.#closed) throw this.#closed.error;
      if (message) this.#serve(message);
      else {
        await new Promise<void>((resolve) => {
          inbox.wake = resolve;
        });
      }
    }
  }

  /** Whether a call of one of these operations has had no reply yet. */
  isAwaiting(...operations: (keyof Far & string)[]): boolean {
    return [...this.#inboxes.values()].some(({ operation }) => (operations as string[]).includes(operation));
  }

  callBlocking<K extends keyof Far & string>(operation: K, ...args: Args<Far[K]>): Result<Far[K]> {
    const id = this.#request(operation, args, true);
    for (;;) {
      const message = this.#transport.wait();
      if ("to" in message && message.to === id) return outcome(message) as Result<Far[K]>;
      // The reply may build on a notice.
      if (!("to" in message) && message.id === undefined) this.#receive(message);
      else queueMicrotask(() => this.#receive(message));
    }
  }

  /** For bookkeeping that runs none of a bundle's code, and cannot fail. */
  notify<K extends keyof Far & string>(operation: K, ...args: Args<Far[K]>): void {
    if (!this.#closed) this.#post({ operation, args });
  }

  /** Takes the replies that have arrived. The other calls, and all later ones, fail with `error`. */
  close(error: unknown): void {
    if (this.#closed) return;
    for (const message of this.#transport.close()) if ("to" in message) this.#receive(message);
    this.#closed = { error };
    this.#operations.clear();
    for (const inbox of this.#inboxes.values()) inbox.wake?.();
    this.#inboxes.clear();
  }

  #request(operation: string, args: readonly unknown[], blocking: boolean): number {
    if (this.#closed) throw this.#closed.error;
    const id = ++this.#lastId;
    const request = { operation, args, id, blocking, within: this.#causes?.getStore()?.id };
    const span = this.traces?.current();
    this.#post(span ? { ...request, span } : request);
    return id;
  }

  #receive(message: Message): void {
    if (this.#closed) return;
    const id = "to" in message ? message.to : message.within;
    const inbox = id === undefined ? undefined : this.#inboxes.get(id);
    if (inbox) {
      if ("to" in message) this.#inboxes.delete(message.to);
      inbox.messages.push(message);
      inbox.wake?.();
    } else if (!("to" in message)) this.#serve(message);
  }

  #serve(request: Request): void {
    const perform = (): unknown => (this.#operations.get(request.operation) as Operation)(...(request.args as never[]));
    const run = (): unknown => (request.span && this.traces ? this.traces.within(request.span, perform) : perform());
    const served: Served = { operation: request.operation, id: request.id, done: false };
    const reply = (content: Omit<Reply, "to">): void => {
      served.done = true;
      this.#reply(request, content);
    };
    const succeed = (value: unknown): void => reply({ value });
    const fail = (error: unknown): void => reply({ thrown: packThrown(error) });
    try {
      const value = this.#causes ? this.#causes.run(served, run) : run();
      if (value instanceof Promise) value.then(succeed).catch(fail);
      else succeed(value);
    } catch (error) {
      fail(error);
    }
  }

  #reply({ id, blocking }: Request, reply: Omit<Reply, "to">): void {
    if (id === undefined || this.#closed) return;
    this.#post({ to: id, ...reply }, blocking);
  }

  #post(message: Message, isAwaited = false): void {
    try {
      this.#transport.post(message, isAwaited);
    } catch (error) {
      const isThrown = "to" in message && message.thrown;
      const failure =
        error instanceof BundleError ? error : uncloneable(isThrown ? "an error" : "a value", messageOf(error));
      if (!isThrown) throw failure;
      this.#transport.post({ to: message.to, thrown: packThrown(failure) }, isAwaited);
    }
  }
}

function outcome({ value, thrown }: Reply): unknown {
  if (thrown) throw unpackThrown(thrown);
  return value;
}
