import type { Served } from "../../isolation/channel.js";
import { ask, bridge } from "./bridge.js";
import { causes } from "./transport.js";

type Callback = (...args: unknown[]) => unknown;

const live = new Map<number, Timer>();
let lastId = 0;

/** As much of Node's as plugins use. No timer of a sandbox keeps the process alive by itself. */
class Timer {
  readonly id = ++lastId;
  readonly cause: Served | undefined = causes.current;

  constructor(
    readonly callback: () => unknown,
    readonly delay: number,
    readonly repeats: boolean,
  ) {
    this.refresh();
  }

  refresh(): this {
    ask("setTimer", this.id, this.delay);
    live.set(this.id, this);
    return this;
  }

  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }

  [Symbol.toPrimitive](): number {
    return this.id;
  }
}

function set(repeats: boolean, callback: Callback, delay?: number, ...args: unknown[]): Timer {
  if (typeof callback !== "function") throw new TypeError("a timer needs a function");
  return new Timer(() => callback(...args), Number(delay) || 0, repeats);
}

function clear(timer: unknown): void {
  if (live.delete(Number(timer))) ask("clearTimer", Number(timer));
}

export const timers = {
  setTimeout: set.bind(undefined, false),
  setInterval: set.bind(undefined, true),
  setImmediate: (callback: Callback, ...args: unknown[]): Timer => set(false, callback, 0, ...args),
  clearTimeout: clear,
  clearInterval: clear,
  clearImmediate: clear,
};

/** `failed` gets what a timer throws. */
export function runTimers(failed: (error: unknown) => void): void {
  bridge.fire = (id) => {
    const timer = live.get(id);
    if (!timer) return;
    causes.current = timer.cause;
    if (timer.repeats) timer.refresh();
    else live.delete(id);
    (async () => timer.callback())().catch(failed);
  };
}

/** Once the bundle has stopped, only the intervals of its overdue calls go on. */
export function endIntervals(): void {
  for (const timer of live.values()) if (timer.repeats && timer.cause?.done !== false) clear(timer);
}
