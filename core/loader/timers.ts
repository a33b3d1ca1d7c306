import { type Activity, unfinished } from "../tasks/task.js";
import { type Callback, promiseTimers, type TimerFunctions } from "./timer-modules.js";

type Handle = NodeJS.Timeout | NodeJS.Immediate;
type Kind = keyof TimerFunctions;

/** The module that sets a timer. */
export interface TimerOwner {
  /** Other bundles import it, and may call it while its own bundle is stopped. */
  readonly shared: boolean;
  readonly loading: boolean;
}

interface Timer {
  readonly kind: Kind;
  readonly owner: TimerOwner;
  /** Set by a module's top level, which the next start will not run again. A stop only pauses it. */
  readonly lasting: boolean;
  /** The `use` call that set it. */
  readonly call: Activity | undefined;
  paused?: { readonly hadRef: boolean; missed?: boolean };
}

const FIRST_SWEEP = 64;
const PROMISIFY = Symbol.for("nodejs.util.promisify.custom");

/** The timers of one revision. They are Node's own objects, so every way of clearing one works. */
export class Timers {
  readonly #report: (error: unknown) => void;
  readonly #currentCall: () => Activity | undefined;
  readonly #live = new Map<Handle, Timer>();
  #state: "open" | "closed" | "disposed" = "open";
  #overdue: Promise<void> | undefined;
  /** Whether the timers of overdue calls keep the process alive. */
  #hasRef = true;
  #sweepAt = FIRST_SWEEP;

  constructor(report: (error: unknown) => void, currentCall: () => Activity | undefined) {
    this.#report = report;
    this.#currentCall = currentCall;
  }

  functionsFor(owner: TimerOwner): TimerFunctions {
    const functions: TimerFunctions = {
      setTimeout: (callback, ...rest) => this.#set("setTimeout", owner, callback, rest) as NodeJS.Timeout,
      setInterval: (callback, ...rest) => this.#set("setInterval", owner, callback, rest) as NodeJS.Timeout,
      setImmediate: (callback, ...rest) => this.#set("setImmediate", owner, callback, rest) as NodeJS.Immediate,
    };
    for (const kind of ["setTimeout", "setImmediate"] as const) {
      Object.defineProperty(functions[kind], PROMISIFY, { get: () => promiseTimers(functions)[kind] });
    }
    return functions;
  }

  open(): void {
    this.#state = "open";
    this.#overdue = undefined;
    this.#hasRef = true;
    for (const [handle, timer] of this.#live) {
      const { paused } = timer;
      timer.paused = undefined;
      if (paused?.hadRef) handle.ref();
      if (paused?.missed) (handle as NodeJS.Timeout).refresh();
    }
  }

  end(state: "closed" | "disposed", overdue?: Promise<void>): void {
    if (this.#state !== "disposed") this.#state = state;
    if (overdue) {
      const all = Promise.allSettled([this.#overdue, overdue]).then(() => {
        if (this.#overdue !== all) return;
        this.#overdue = undefined;
        for (const [handle, timer] of this.#live) this.#judge(handle, timer);
      });
      this.#overdue = all;
    }
    for (const [handle, timer] of this.#live) {
      if (timer.kind === "setInterval" && !timer.lasting && !this.#servesCall(timer)) this.#clear(handle, timer);
      else this.#judge(handle, timer);
    }
  }

  unref(): void {
    this.#hasRef = false;
    if (this.#state !== "open") for (const [handle, timer] of this.#live) this.#judge(handle, timer);
  }

  #set(kind: Kind, owner: TimerOwner, callback: Callback, rest: unknown[]): Handle {
    const set = globalThis[kind] as (callback: unknown, ...rest: unknown[]) => Handle;
    // Node has the right words for a wrong argument.
    if (typeof callback !== "function") return set(callback);

    const timer: Timer = { kind, owner, lasting: kind !== "setImmediate" && owner.loading, call: this.#currentCall() };
    const handle = set((...values: unknown[]) => this.#fire(handle, timer, callback, values), ...rest);
    if (kind === "setTimeout" && "refresh" in handle) {
      // A timeout that has fired can be set going again.
      const { refresh } = handle;
      handle.refresh = () => this.#adopt(refresh.call(handle), timer);
    }
    return this.#adopt(handle, timer);
  }

  #fire(handle: Handle, timer: Timer, callback: Callback, values: unknown[]): void {
    if (timer.paused) {
      timer.paused.missed = true;
      return;
    }
    if (timer.kind !== "setInterval") this.#live.delete(handle);
    try {
      const result = callback.apply(handle, values);
      if (result instanceof Promise) result.catch(this.#report);
    } catch (error) {
      this.#report(error);
    }
  }

  #adopt<T extends Handle>(handle: T, timer: Timer): T {
    this.#live.set(handle, timer);
    if (this.#state !== "open") this.#judge(handle, timer);
    if (this.#live.size >= this.#sweepAt) this.#sweep();
    return handle;
  }

  /** Decides the fate of a timer of a bundle that is not running. */
  #judge(handle: Handle, timer: Timer): void {
    const { kind, owner, lasting } = timer;
    if (this.#state === "closed") {
      const pauses = lasting && (kind === "setInterval" || !owner.shared);
      if (pauses) {
        timer.paused ??= { hadRef: handle.hasRef() };
        handle.unref();
      }
      if (pauses || owner.shared) return;
    }
    const servesCall = this.#servesCall(timer);
    if (!servesCall && !(this.#overdue && kind !== "setInterval")) this.#clear(handle, timer);
    else if (!servesCall || !this.#hasRef) handle.unref();
  }

  #servesCall({ call }: Timer): boolean {
    return this.#overdue !== undefined && unfinished(call) !== undefined;
  }

  #clear(handle: Handle, { kind }: Timer): void {
    this.#live.delete(handle);
    if (kind === "setImmediate") clearImmediate(handle as NodeJS.Immediate);
    else clearTimeout(handle as NodeJS.Timeout);
  }

  /** Forgets the timers that their owners have cleared, which Node marks. */
  #sweep(): void {
    for (const [handle, { paused }] of this.#live) {
      if (!paused && (handle as { _destroyed?: boolean })._destroyed) this.#live.delete(handle);
    }
    this.#sweepAt = Math.max(FIRST_SWEEP, this.#live.size * 2);
  }
}
