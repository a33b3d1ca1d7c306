import { BundleError } from "../errors/bundle-error.js";
import { after, isThenable } from "../tasks/deadline.js";
import type { Call } from "./call.js";
import type { Gatherer, Targets } from "./gatherer.js";
import type { HookCalls, HookOptions } from "./hook-types.js";
import type { ServiceRecord } from "./record.js";

type Listener = (...args: unknown[]) => unknown;
/** Calls the listeners that are left. */
type Rest = (delivery: Delivery) => Promise<unknown>;

const nextFunctions = new WeakSet<object>();

/** Whether it is the `next` of an `around`, the one kind of function that may be an argument across threads. */
export function isNext(value: unknown): boolean {
  return nextFunctions.has(value as object);
}

/**
 * One call of a hook, on its way through the listeners. It is one `useAll`: it has the listeners of the moment when it
 * was admitted, and their bundles wait for it before they stop. So it meets each listener in exactly one revision.
 */
export class Delivery {
  readonly #gatherer: Gatherer;
  readonly #call: Call;
  readonly #records: readonly ServiceRecord[];
  readonly #listeners: readonly unknown[];
  readonly #options: HookOptions;

  private constructor(gatherer: Gatherer, call: Call, { records, services }: Targets, options: HookOptions) {
    this.#gatherer = gatherer;
    this.#call = call;
    this.#records = records;
    this.#listeners = services;
    this.#options = options;
  }

  static start(
    gatherer: Gatherer,
    mode: keyof HookCalls,
    name: string,
    args: unknown[],
    options: HookOptions,
  ): Promise<unknown> {
    const { signal, filter } = options;
    const last = args.at(-1);
    if (typeof name !== "string" || name === "")
      return invalid(`${mode} needs a hook, and got ${String(name)}`, 'give it hook("name"), or the name');
    if (mode === "around" && typeof last !== "function")
      return invalid(`around has nothing to wrap in ${name}`, "give the function as the last argument");
    if (signal?.aborted) return Promise.reject(signal.reason);

    const done = gatherer.call(name, filter, mode === "emit", (call, targets) => {
      const delivery = new Delivery(gatherer, call, targets, options);
      if (mode === "emit") return delivery.#emit(args, targets.absent);
      if (mode === "around") return delivery.#around(0, args.slice(0, -1), last as Listener);
      return delivery.#ask(args, mode === "first");
    });
    return signal ? unlessAborted(done, signal) : done;
  }

  /** Callbacks rather than `await`, as they cost less, and this is the commonest call of all. */
  #emit(args: unknown[], absent?: Targets["absent"]): Promise<unknown> {
    return new Promise((resolve) => {
      const { signal } = this.#options;
      let at = -1;
      const failed = (error: unknown): void => {
        const isAbort = signal?.aborted && (error === signal.reason || (error as Error)?.name === "AbortError");
        if (!isAbort)
          this.#gatherer.registry.hooks.failed(this.#records[at]?.owner, `the ${this.#call.name} listener`, error);
        step();
      };
      const step = (): void => {
        if (signal?.aborted) resolve(undefined);
        else if (++at < this.#records.length && !this.#isUnprotected) {
          try {
            Promise.resolve(this.#invoke(at, args)).then(step, failed);
          } catch (error) {
            Promise.reject(error).catch(failed);
          }
        } else {
          if (absent) this.#emitLater(args, absent);
          resolve(at < this.#records.length ? this.#readmit(at, (delivery) => delivery.#emit(args)) : undefined);
        }
      };
      step();
    });
  }

  async #ask(args: unknown[], takesFirst: boolean): Promise<unknown> {
    for (let at = 0; at < this.#records.length; at++) {
      if (this.#isUnprotected) return this.#readmit(at, (delivery) => delivery.#ask(args, takesFirst));
      const answer = await this.#invoke(at, args);
      if (answer === undefined) continue;
      if (takesFirst) return answer;
      args[0] = answer;
    }
    return takesFirst ? undefined : args[0];
  }

  async #around(at: number, args: unknown[], wrapped: Listener): Promise<unknown> {
    const { authors } = this.#call.calls.context;
    if (at === this.#records.length) {
      this.#options.signal?.throwIfAborted();
      return authors ? authors.runWrapped(this.#gatherer.party, wrapped, args) : wrapped(...args);
    }
    if (this.#isUnprotected) return this.#readmit(at, (delivery) => delivery.#around(0, args, wrapped));
    const clock = this.#clock(at);
    let inner: Promise<unknown> | undefined;
    let isInside = false;
    const next = async (...replaced: unknown[]): Promise<unknown> => {
      if (clock?.error) throw clock.error;
      if (inner) return invalid(`a listener of ${this.#call.name} called next twice`, "call it once at most");
      // The time that the others take is not this listener's.
      clock?.pause();
      isInside = true;
      inner = this.#around(at + 1, replaced.length > 0 ? replaced : args, wrapped);
      try {
        return await inner;
      } finally {
        isInside = false;
        clock?.resume();
      }
    };
    nextFunctions.add(next);
    try {
      return await this.#invoke(at, [...args, next], clock);
    } finally {
      if (inner && isInside) this.#protect(inner, this.#records.slice(at + 1));
    }
  }

  #invoke(at: number, args: unknown[], clock = this.#clock(at)): unknown {
    const record = this.#records[at] as ServiceRecord;
    const listener = this.#listeners[at] as Listener;
    const { authors } = this.#call.calls.context;
    this.#options.signal?.throwIfAborted();
    // Most hooks have one argument, and spreading it costs as much as the call.
    const result = authors
      ? authors.runListener(record, listener, args)
      : args.length === 1
        ? listener(args[0])
        : listener(...args);
    return clock && isThenable(result) ? this.#race(Promise.resolve(result), clock, record) : result;
  }

  #race(running: Promise<unknown>, clock: Clock, record: ServiceRecord): Promise<unknown> {
    return clock.race(running, () => this.#protect(running, [record]));
  }

  #clock(at: number): Clock | undefined {
    const { timeout } = this.#options;
    if (timeout === undefined) return undefined;
    const bundle = this.#records[at]?.owner?.handle.name;
    const summary = `the ${this.#call.name} listener of ${bundle ?? "the app"} did not finish within ${timeout} ms`;
    const fix = "leave long work to the background, or raise the hook's timeout";
    return new Clock(timeout, () => new BundleError("HOOK_TIMEOUT", summary, { bundle, fix }));
  }

  /** A stop has gone ahead without this call, as it was overdue, so the listeners that it has may be gone. */
  get #isUnprotected(): boolean {
    return this.#call.done || this.#call.drain?.isGivenUp === true;
  }

  /** Goes on in a new call, with the present listeners in place of those that it has not reached. */
  #readmit(at: number, rest: Rest): Promise<unknown> {
    const pick = (present: readonly ServiceRecord[]): ServiceRecord[] => successors(this.#records, at, present);
    return this.#again(pick, rest);
  }

  /** These bundles could not be waited for, as their start waits for the caller. They hear it once they run. */
  #emitLater(args: unknown[], absent: NonNullable<Targets["absent"]>): void {
    const pick = (present: readonly ServiceRecord[]): ServiceRecord[] =>
      present.filter((record) => record.owner && absent.has(record.owner.handle) && !this.#records.includes(record));
    this.#call.calls.context.outside(() => this.#again(pick, (delivery) => delivery.#emit(args))).catch(() => {});
  }

  #again(pick: (present: readonly ServiceRecord[]) => ServiceRecord[], rest: Rest): Promise<unknown> {
    return this.#gatherer.callSome(this.#call.name, this.#options.filter, pick, (call, targets) =>
      rest(new Delivery(this.#gatherer, call, targets, this.#options)),
    );
  }

  /** What the hook no longer waits for is still a call in flight, for which these listeners' bundles wait. */
  #protect(running: Promise<unknown>, records: readonly ServiceRecord[]): void {
    const { calls, name } = this.#call;
    const ended = running.then(ignore, ignore);
    if (records.length > 0)
      void calls.runAll(calls.begin(name, undefined, ignore, this.#gatherer.party), records, () => ended, undefined);
  }
}

/** The time that one listener has. */
class Clock {
  /** Present once the time has run out. */
  error: BundleError | undefined;
  readonly #timedOut: () => BundleError;
  #left: number;
  #since = performance.now();
  #isPaused = false;
  #expire: (() => void) | undefined;
  #cancel: (() => void) | undefined;

  constructor(limit: number, timedOut: () => BundleError) {
    this.#left = limit;
    this.#timedOut = timedOut;
  }

  /** Settles as `running` does; or calls `late`, and rejects. */
  race(running: Promise<unknown>, late: () => void): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.#expire = () => {
        this.error = this.#timedOut();
        late();
        reject(this.error);
      };
      if (!this.#isPaused) this.#cancel = after(this.#left, this.#expire);
      const end = (): void => {
        this.#expire = undefined;
        this.#cancel?.();
      };
      running.then(end, end);
      running.then(resolve, reject);
    });
  }

  pause(): void {
    this.#isPaused = true;
    this.#left = Math.max(0, this.#left - (performance.now() - this.#since));
    this.#cancel?.();
  }

  resume(): void {
    this.#isPaused = false;
    this.#since = performance.now();
    if (this.#expire) this.#cancel = after(this.#left, this.#expire);
  }
}

/**
 * The present listeners of those who had one among the old from `at` on, but for as many as each has had called already.
 * Nothing tells which listener of a new revision is which, so their rankings have to do, and then their order.
 */
function successors(old: readonly ServiceRecord[], at: number, present: readonly ServiceRecord[]): ServiceRecord[] {
  const isSibling = (a: ServiceRecord, b: ServiceRecord): boolean =>
    a.owner ? a.owner.handle === b.owner?.handle : a === b;
  const left = new Set(present.filter((record) => old.slice(at).some((one) => isSibling(one, record))));
  for (const called of old.slice(0, at)) {
    const siblings = [...left].filter((record) => isSibling(called, record));
    const isReplaced = siblings.some(({ owner }) => owner !== called.owner);
    const alike = siblings.find(({ ranking }) => ranking === called.ranking) ?? siblings[0];
    left.delete(isReplaced && alike ? alike : called);
  }
  return [...left];
}

function unlessAborted(done: Promise<unknown>, signal: AbortSignal): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort, { once: true });
    const end = (): void => signal.removeEventListener("abort", abort);
    done.then(end, end);
    done.then(resolve, reject);
  });
}

function invalid(summary: string, fix: string): Promise<never> {
  return Promise.reject(new BundleError("HOOK_INVALID", summary, { fix }));
}

function ignore(): void {}
