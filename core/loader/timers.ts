import { promisify } from "node:util";
import { type Callback, promiseTimers, type TimerFunctions } from "./timer-modules.js";

type Handle = NodeJS.Timeout | NodeJS.Immediate;
type Kind = "setTimeout" | "setInterval" | "setImmediate";

/** The module that sets a timer. One that other bundles import works for them, even while its own bundle is stopped. */
export interface TimerOwner {
  readonly shared: boolean;
}

interface Timer {
  readonly kind: Kind;
  readonly owner: TimerOwner;
}

const FIRST_SWEEP = 64;

/** The timers of one revision. They are Node's own objects, so every way of clearing one works. */
export class Timers {
  readonly #report: (error: unknown) => void;
  readonly #live = new Map<Handle, Timer>();
  #state: "open" | "closed" | "disposed" = "open";
  #overdue: Promise<void> | undefined;
  #sweepAt = FIRST_SWEEP;

  constructor(report: (error: unknown) => void) {
    this.#report = report;
  }

  functionsFor(owner: TimerOwner): TimerFunctions {
    const functions: TimerFunctions = {
      setTimeout: (callback, ...rest) => this.#set({ kind: "setTimeout", owner }, callback, rest) as NodeJS.Timeout,
      setInterval: (callback, ...rest) => this.#set({ kind: "setInterval", owner }, callback, rest) as NodeJS.Timeout,
      setImmediate: (callback, ...rest) =>
        this.#set({ kind: "setImmediate", owner }, callback, rest) as NodeJS.Immediate,
    };
    for (const kind of ["setTimeout", "setImmediate"] as const) {
      Object.defineProperty(functions[kind], promisify.custom, { get: () => promiseTimers(functions)[kind] });
    }
    return functions;
  }

  open(): void {
    this.#overdue = undefined;
    this.#state = "open";
  }

  end(state: "closed" | "disposed", overdue?: Promise<void>): void {
    if (this.#state !== "disposed") this.#state = state;
    if (overdue) {
      const all = Promise.allSettled([this.#overdue, overdue]).then(() => {
        if (this.#overdue !== all) return;
        this.#overdue = undefined;
        this.#review();
      });
      this.#overdue = all;
    }
    for (const [handle, timer] of this.#live) if (timer.kind === "setInterval") this.#clear(handle, timer);
    this.#review();
  }

  #set(timer: Timer, callback: Callback, rest: unknown[]): Handle {
    const set = globalThis[timer.kind] as (callback: unknown, ...rest: unknown[]) => Handle;
    // Node has the right words for a wrong argument.
    if (typeof callback !== "function") return set(callback);

    const handle = set(
      (...values: unknown[]) => {
        if (timer.kind !== "setInterval") this.#live.delete(handle);
        try {
          const result = callback.apply(handle, values);
          if (result instanceof Promise) result.catch(this.#report);
        } catch (error) {
          this.#report(error);
        }
      },
      ...rest,
    );

    if (timer.kind === "setTimeout" && "refresh" in handle) {
      // A timeout that has fired can be set going again.
      const { refresh } = handle;
      handle.refresh = () => this.#adopt(refresh.call(handle), timer);
    }
    return this.#adopt(handle, timer);
  }

  #adopt<T extends Handle>(handle: T, timer: Timer): T {
    this.#live.set(handle, timer);
    if (this.#state !== "open") this.#judge(handle, timer);
    if (this.#live.size >= this.#sweepAt) this.#sweep();
    return handle;
  }

  #review(): void {
    for (const [handle, timer] of this.#live) this.#judge(handle, timer);
  }

  #judge(handle: Handle, timer: Timer): void {
    if (this.#state === "closed" && timer.owner.shared) return;
    if (this.#overdue && timer.kind !== "setInterval") handle.unref();
    else this.#clear(handle, timer);
  }

  #clear(handle: Handle, { kind }: Timer): void {
    this.#live.delete(handle);
    if (kind === "setImmediate") clearImmediate(handle as NodeJS.Immediate);
    else clearTimeout(handle as NodeJS.Timeout);
  }

  /** Forgets the timers that their owners have cleared, which Node marks. */
  #sweep(): void {
    for (const handle of this.#live.keys())
      if ((handle as { _destroyed?: boolean })._destroyed) this.#live.delete(handle);
    this.#sweepAt = Math.max(FIRST_SWEEP, this.#live.size * 2);
  }
}
