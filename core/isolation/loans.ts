import { BundleError } from "../errors/bundle-error.js";
import { isThenable } from "../tasks/deadline.js";
import { sharedMembersOf } from "./by-reference.js";
import type { Channel } from "./channel.js";
import { bodyOf, type Head, headOf, readAhead, revive } from "./http-values.js";
import { type Parcel, pack, unpack } from "./parcel.js";

/** An argument or a result: a copy, or something that stays with the sender. */
export type Sent = Parcel | Loan;

export type Loan = {
  readonly id: number;
  /** It lasts until the borrower ends it, and not only as long as a call. */
  readonly isOwned?: boolean;
} & (
  | { readonly kind: "function" | "iterable" }
  | { readonly kind: "signal"; readonly aborted: boolean }
  | { readonly kind: "object"; readonly methods: readonly string[]; readonly data: readonly string[] }
  /** What is lent is the rest of the body, unless `id` is 0. */
  | { readonly kind: "http"; readonly head: Head; readonly body?: Uint8Array; readonly signal?: Loan }
);

export interface LoanOperations {
  callLent(id: number, args: readonly Sent[]): Promise<Sent>;
  /** Reads a member of an object, or calls it. For a promise it gives the number to await. */
  reachLent(id: number, key: string, args: readonly Sent[] | undefined): Sent | number;
  /** For a signal it gives whether that was aborted before the loan ended. */
  awaitLent(id: number): Promise<Sent>;
  /** Gives `undefined` at the end. Each loop over an iterable has a `cursor` of its own. */
  pull(id: number, cursor: number): Promise<Sent | undefined>;
  endPull(id: number, cursor: number): void;
  endLoan(id: number): void;
}

/** The loans of one call. They last until it has settled, and what it returned has been read. */
export interface Lease {
  readonly ids: Set<number>;
  holds: number;
}

interface Lent {
  readonly kind: Loan["kind"] | "promise";
  readonly value: unknown;
  readonly what: string;
  readonly lease: Lease;
  readonly isOwned: boolean;
  readonly cursors: Map<number, AsyncIterator<unknown> | Iterator<unknown>>;
  readonly ended?: (() => void) | undefined;
}

const MAX_LOANS = 100_000;
const MAX_LOANS_OF_CALL = 10_000;
const MAX_CURSORS = 100;

/** Passes between threads what cannot be copied: streams, requests, responses, signals, and objects by reference. */
export class Loans {
  readonly #channel: Channel<LoanOperations>;
  readonly #isHost: boolean;
  readonly #lent = new Map<number, Lent>();
  readonly #collected = new FinalizationRegistry<() => void>((end) => end());
  #whenRead: (() => void) | undefined;
  #reading = 0;
  #lastId = 0;

  constructor(channel: Channel<LoanOperations>, isHost: boolean) {
    this.#channel = channel;
    this.#isHost = isHost;
    channel.offer({
      callLent: async (id, args) => {
        const { value, what } = this.#find(id, "function");
        return this.sendResult(await (value as (...args: unknown[]) => unknown)(...this.receiveAll(args)), what);
      },
      reachLent: (id, key, args) => {
        const { value, lease, what } = this.#find(id, "object");
        if (!sharedMembersOf(value as object)?.includes(key)) throw new TypeError(`${what} has no member ${key}`);
        const member: unknown = Reflect.get(value as object, key);
        const result: unknown = args ? Reflect.apply(member as () => unknown, value, this.receiveAll(args)) : member;
        if (!isThenable(result)) return this.#send(result, key, lease);
        // The borrower may never ask for it.
        result.then(undefined, () => {});
        return this.#lend("promise", result, key, lease);
      },
      awaitLent: async (id) => {
        const { value, what, lease } = this.#find(id, "promise");
        try {
          return this.#send(await value, what, lease);
        } finally {
          this.#end(id);
        }
      },
      pull: (id, cursor) => this.#pull(id, cursor),
      endPull: (id, cursor) => this.#endPull(id, cursor),
      endLoan: (id) => {
        const lent = this.#lent.get(id);
        if (lent?.isOwned) this.#release(lent.lease);
      },
    } satisfies LoanOperations);
  }

  /** Makes a call with these arguments. Of the functions among them, it lends those that `isLent` picks. */
  async call(
    what: string,
    args: readonly unknown[],
    isLent: (value: unknown) => boolean,
    call: (args: Sent[]) => Promise<Sent>,
  ): Promise<unknown> {
    const lease: Lease = { ids: new Set(), holds: 1 };
    let thrown: Error | undefined;
    const noting =
      (lent: unknown) =>
      async (...given: unknown[]) => {
        try {
          return await (lent as (...all: unknown[]) => unknown)(...given);
        } catch (error) {
          thrown = error as Error;
          throw error;
        }
      };
    const send = (value: unknown, index: number): Sent =>
      isLent(value)
        ? { kind: "function", id: this.#lend("function", noting(value), "next", lease) }
        : this.#send(value, `argument ${index + 1} of ${what}`, lease);
    try {
      return this.receive(await call(args.map(send)), lease);
    } catch (error) {
      // An error that has only passed through the other thread keeps its class.
      const isPassedOn = error instanceof Error && error.name === thrown?.name && error.message === thrown.message;
      throw isPassedOn ? thrown : error;
    } finally {
      this.#release(lease);
    }
  }

  /** A response whose body is at hand is copied, so that it outlives this thread. */
  sendResult(value: unknown, what: string): Sent | Promise<Sent> {
    const send = (result: unknown): Sent => this.#send(result, `the result of ${what}`);
    return headOf(value)?.status === undefined ? send(value) : readAhead(value as Response).then(send);
  }

  receiveAll(args: readonly Sent[]): unknown[] {
    return args.map((sent) => this.receive(sent));
  }

  /** `lease` is that of the call whose result this is. */
  receive(sent: Sent, lease?: Lease): unknown {
    if (!("kind" in sent)) return unpack(sent);
    const channel = this.#channel;
    switch (sent.kind) {
      case "function":
        return (...args: unknown[]) => this.call("next", args, never, (all) => channel.call("callLent", sent.id, all));
      case "signal":
        return this.#signal(sent.id, sent.aborted);
      case "object":
        return this.#object(sent);
      case "iterable":
        return this.#iterable(sent, lease);
      case "http": {
        const signal = sent.signal && (this.receive(sent.signal) as AbortSignal);
        return revive(sent.head, sent.id === 0 ? sent.body : this.#iterable(sent, lease), signal);
      }
    }
  }

  /** Whether a stream that the other side has returned is still to be read. */
  get isReading(): boolean {
    return this.#reading > 0;
  }

  /** Resolves when `isReading` has become false. */
  whenRead(): Promise<void> {
    return new Promise((resolve) => {
      this.#whenRead = resolve;
    });
  }

  /** The other thread has gone. */
  close(): void {
    for (const id of [...this.#lent.keys()]) this.#end(id);
    this.#whenRead?.();
  }

  #send(value: unknown, what: string, given?: Lease): Sent {
    if (typeof value !== "object" || value === null || Array.isArray(value)) return pack(value, what);
    const lease = given ?? { ids: new Set<number>(), holds: 1 };
    const isOwned = given === undefined;
    const head = headOf(value);
    if (head) {
      const body = bodyOf(value as Request | Response);
      const signal = given && "signal" in value ? (this.#send(value.signal, what, lease) as Loan) : undefined;
      if (body === undefined || body instanceof Uint8Array) return { kind: "http", id: 0, head, body, signal };
      return { kind: "http", id: this.#lend("iterable", body, what, lease, isOwned), head, signal, isOwned };
    }
    const names = this.#isHost ? sharedMembersOf(value) : undefined;
    if (names) {
      const present = names.filter((name) => name in value);
      const methods = present.filter((name) => typeof Reflect.get(value, name) === "function");
      const data = present.filter((name) => !methods.includes(name));
      return { kind: "object", id: this.#lend("object", value, what, lease, isOwned), methods, data, isOwned };
    }
    const tag: unknown = Reflect.get(value, Symbol.toStringTag);
    if (Symbol.asyncIterator in value || tag === "Generator")
      return { kind: "iterable", id: this.#lend("iterable", value, what, lease, isOwned), isOwned };
    return given && tag === "AbortSignal" ? this.#sendSignal(value as AbortSignal, lease) : pack(value, what);
  }

  #sendSignal(signal: AbortSignal, lease: Lease): Loan {
    let settle = (): void => {};
    const outcome = new Promise<boolean>((resolve) => {
      settle = () => {
        signal.removeEventListener("abort", settle);
        resolve(signal.aborted);
      };
    });
    signal.addEventListener("abort", settle);
    return {
      kind: "signal",
      id: this.#lend("promise", outcome, "a signal", lease, false, settle),
      aborted: signal.aborted,
    };
  }

  #lend(kind: Lent["kind"], value: unknown, what: string, lease: Lease, isOwned = false, ended?: () => void): number {
    if (lease.holds === 0) throw outlived(what);
    if (lease.ids.size >= MAX_LOANS_OF_CALL) throw tooMany(`${MAX_LOANS_OF_CALL} streams and promises of one call`);
    if (this.#lent.size >= MAX_LOANS) throw tooMany(`${MAX_LOANS} streams and objects`);
    this.#lent.set(++this.#lastId, { kind, value, what, lease, isOwned, cursors: new Map(), ended });
    lease.ids.add(this.#lastId);
    return this.#lastId;
  }

  #find(id: number, kind: Lent["kind"]): Lent {
    const lent = this.#lent.get(id);
    if (lent?.kind !== kind) throw outlived(`a lent ${kind}`);
    return lent;
  }

  async #pull(id: number, cursor: number): Promise<Sent | undefined> {
    const { value, cursors, what } = this.#find(id, "iterable");
    let iterator = cursors.get(cursor);
    if (!iterator) {
      if (cursors.size >= MAX_CURSORS) throw tooMany(`${MAX_CURSORS} loops over one stream`);
      iterator = (value as AsyncIterable<unknown>)[Symbol.asyncIterator]?.() ?? (value as Iterator<unknown>);
      cursors.set(cursor, iterator);
    }
    const step = await iterator.next();
    return step.done ? undefined : pack(step.value, `a part of ${what}`);
  }

  #endPull(id: number, cursor: number): void {
    const lent = this.#lent.get(id);
    finish(lent?.cursors.get(cursor));
    lent?.cursors.delete(cursor);
  }

  #release(lease: Lease): void {
    if (lease.holds > 0 && --lease.holds === 0) for (const id of lease.ids) this.#end(id);
  }

  #end(id: number): void {
    const lent = this.#lent.get(id);
    if (!lent) return;
    this.#lent.delete(id);
    lent.lease.ids.delete(id);
    for (const iterator of lent.cursors.values()) finish(iterator);
    // A stream that was returned and never read has to be told so too.
    if (lent.isOwned && lent.kind === "iterable" && lent.cursors.size === 0)
      finish(lent.value as AsyncIterator<unknown>);
    lent.ended?.();
  }

  #signal(id: number, aborted: boolean): AbortSignal {
    const controller = new AbortController();
    const follow = (sent: Sent): void => void (this.receive(sent) === true && controller.abort());
    if (aborted) controller.abort();
    else this.#channel.call("awaitLent", id).then(follow, () => {});
    return controller.signal;
  }

  #object({ id, methods, data, isOwned }: Loan & { kind: "object" }): object {
    const channel = this.#channel;
    const object = {};
    const reach = (key: string, args?: unknown[]): unknown => {
      const parcels = args?.map((value, index) => pack(value, `argument ${index + 1} of ${key}()`));
      const sent = channel.callBlocking("reachLent", id, key, parcels);
      // Whoever has only one of its methods keeps the object, and so the loan, alive.
      void object;
      return typeof sent === "number"
        ? channel.call("awaitLent", sent).then((one) => this.receive(one))
        : this.receive(sent);
    };
    for (const key of methods) Reflect.set(object, key, (...args: unknown[]) => reach(key, args));
    for (const key of data) Object.defineProperty(object, key, { enumerable: true, get: once(() => reach(key)) });
    if (isOwned) this.#collected.register(object, this.#ending(id, false));
    return object;
  }

  #iterable({ id, isOwned }: Loan, lease: Lease | undefined): AsyncIterable<unknown> {
    const channel = this.#channel;
    // The stream may yet read the arguments of the call that returned it.
    if (lease && isOwned) lease.holds++;
    if (isOwned) this.#reading++;
    const end = isOwned ? this.#ending(id, true, lease) : undefined;
    let lastCursor = 0;
    const open = (): AsyncIterator<unknown> => {
      const cursor = ++lastCursor;
      let isOver = false;
      const stop = (): IteratorResult<unknown> => {
        if (!isOver) (end ?? (() => channel.notify("endPull", id, cursor)))();
        isOver = true;
        void iterable;
        return { done: true, value: undefined };
      };
      const step = (sent: Sent | undefined): IteratorResult<unknown> =>
        sent ? { value: unpack(sent as Parcel) } : stop();
      const fail = (error: unknown): never => {
        stop();
        throw error;
      };
      return {
        next: async () => (isOver ? stop() : channel.call("pull", id, cursor).then(step, fail)),
        return: async () => stop(),
      };
    };
    const iterable = { [Symbol.asyncIterator]: open };
    if (end) this.#collected.register(iterable, end);
    return iterable;
  }

  /** A method of its own, so that the function shares no scope with what it ends. */
  #ending(id: number, isStream: boolean, lease?: Lease): () => void {
    return once(() => {
      this.#channel.notify("endLoan", id);
      if (lease) this.#release(lease);
      if (isStream && --this.#reading === 0) this.#whenRead?.();
    });
  }
}

function never(): boolean {
  return false;
}

function once<T>(make: () => T): () => T {
  let made: { readonly value: T } | undefined;
  return () => {
    made ??= { value: make() };
    return made.value;
  };
}

function finish(iterator: AsyncIterator<unknown> | Iterator<unknown> | undefined): void {
  (async () => iterator?.return?.())().catch(() => {});
}

function outlived(what: string): BundleError {
  return new BundleError("WORKER_SERVICE_GONE", `${what} was used after the call that brought it had ended`, {
    fix: "copy what you need of it during that call",
  });
}

function tooMany(what: string): BundleError {
  return new BundleError("WORKER_UNCLONEABLE", `more than ${what} are open between two threads`, {
    fix: "read each stream to its end, or leave its loop",
  });
}
