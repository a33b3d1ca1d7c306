import { type Context, createContext, Script } from "node:vm";
import { BundleError, type Location } from "bundlehost";

/** How long one watchdog serves. Starting one takes far longer than most scripts do. */
const SLICE_MS = 25;

let watched: { context: Context; call: Script } | undefined;

/** The work was cut short though no script was over its time. It must begin again, and is then given longer. */
export class Overrun extends Error {}

/** Ends a script, or a backtracking pattern, that runs too long. */
export class TimeLimit {
  /** Whether there is anything to watch. */
  needed = false;
  readonly #ms: number;
  #allowance: number;
  #running: { location: Location; since: number } | undefined;

  constructor(ms: number) {
    this.#ms = ms;
    this.#allowance = ms;
  }

  /** Marks `fn` as the script at this location. Only within `each` can it be ended. */
  run<T>(location: Location, fn: () => T): T {
    if (this.#running) return fn();
    this.#running = { location, since: performance.now() };
    try {
      return fn();
    } finally {
      this.#running = undefined;
    }
  }

  /** Calls `step` for each item, under watch. */
  each<T>(items: readonly T[], step: (item: T) => void): void {
    let next = 0;
    const work = (until: number): void => {
      do step(items[next++] as T);
      while (next < items.length && (!this.needed || performance.now() < until));
    };
    while (next < items.length) {
      const until = performance.now() + SLICE_MS;
      if (this.needed) this.#watch(() => work(until));
      else work(until);
    }
  }

  #watch(work: () => void): void {
    watched ??= { context: createContext(), call: new Script("work()") };
    watched.context.work = work;
    try {
      watched.call.runInContext(watched.context, { timeout: this.#allowance + 2 * SLICE_MS, displayErrors: false });
    } catch (error) {
      if ((error as NodeJS.ErrnoException | undefined)?.code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
      throw this.#timedOut();
    } finally {
      watched.context.work = undefined;
    }
  }

  /** Termination skips `finally` blocks, so the script that was running is still on record. */
  #timedOut(): Error {
    const running = this.#running;
    this.#running = undefined;
    if (!running || performance.now() - running.since < this.#ms) {
      this.#allowance *= 4;
      return new Overrun();
    }
    return new BundleError("ACTF_TIMEOUT", `this script or pattern ran for more than ${this.#ms} ms, and was stopped`, {
      location: running.location,
      fix: "look for a loop that never ends, or raise scriptTimeout in the config of bundlehost.actf",
    });
  }
}
