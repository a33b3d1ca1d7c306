import timers, { type TimerOptions } from "node:timers";
import promises from "node:timers/promises";

export type Callback = (...values: unknown[]) => unknown;

export interface TimerFunctions {
  setTimeout(callback: Callback, delay?: number, ...values: unknown[]): NodeJS.Timeout;
  setInterval(callback: Callback, delay?: number, ...values: unknown[]): NodeJS.Timeout;
  setImmediate(callback: Callback, ...values: unknown[]): NodeJS.Immediate;
}

interface PromiseTimers {
  setTimeout(delay?: number, value?: unknown, options?: TimerOptions): Promise<unknown>;
  setImmediate(value?: unknown, options?: TimerOptions): Promise<unknown>;
  setInterval(delay?: number, value?: unknown, options?: TimerOptions): AsyncIterable<unknown>;
  readonly scheduler: object;
}

/** `node:timers`, on a bundle's own timers. */
export function callbackTimers(functions: TimerFunctions): object {
  return { ...timers, ...functions, promises: promiseTimers(functions) };
}

/** `node:timers/promises`, on a bundle's own timers. A wait that the bundle's stop cuts short never settles. */
export function promiseTimers(functions: TimerFunctions): PromiseTimers {
  const setTimeout: PromiseTimers["setTimeout"] = (delay, value, options) =>
    wait((done) => functions.setTimeout(done, delay), value, options);
  const setImmediate: PromiseTimers["setImmediate"] = (value, options) => wait(functions.setImmediate, value, options);
  return {
    setTimeout,
    setImmediate,
    async *setInterval(delay = 1, value = undefined, options = undefined) {
      for (let due = performance.now() + delay; ; due += delay) {
        yield await setTimeout(Math.max(1, Math.ceil(due - performance.now())), value, options);
      }
    },
    scheduler: {
      wait: (delay: number, options?: TimerOptions) => setTimeout(delay, undefined, options),
      yield: () => setImmediate(),
    },
  };
}

function wait(
  set: (done: () => void) => NodeJS.Timeout | NodeJS.Immediate,
  value: unknown,
  { signal, ref = true }: TimerOptions = {},
): Promise<unknown> {
  // Node's own function rejects with the error that callers expect.
  const aborted = (): Promise<unknown> => promises.setImmediate(value, { signal });
  if (signal?.aborted) return aborted();
  return new Promise((resolve) => {
    const abort = (): void => {
      handle[Symbol.dispose]();
      resolve(aborted());
    };
    const handle = set(() => {
      signal?.removeEventListener("abort", abort);
      resolve(value);
    });
    if (!ref) handle.unref();
    signal?.addEventListener("abort", abort, { once: true });
  });
}
