import { clearTimeout, setTimeout } from "node:timers";
import type { Steps } from "./task.js";

/** The longest delay that a timer takes; a longer limit means none. */
const MAX_DELAY = 2 ** 31 - 1;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}

/** Settles as `promise` does or, after `milliseconds`, as `late` does. */
export function within<T>(promise: PromiseLike<T>, milliseconds: number, late: () => T | Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const expire = (): void => resolve(Promise.resolve().then(late));
    const timer = milliseconds > MAX_DELAY ? undefined : setTimeout(expire, milliseconds);
    Promise.resolve(promise).then(
      (value) => {
        clearTimeout(timer);
        resolve(value);
      },
      (error: unknown) => {
        clearTimeout(timer);
        reject(error);
      },
    );
  });
}

/** Calls `action` after a while, unless the function that this gives is called first. */
export function after(milliseconds: number, action: () => void): () => void {
  const timer = milliseconds > MAX_DELAY ? undefined : setTimeout(action, milliseconds);
  return () => clearTimeout(timer);
}

/** Awaits a value only if it is a promise, and throws `timeout()` if that takes too long. */
export function* settle<T>(value: T | PromiseLike<T>, milliseconds: number, timeout: () => Error): Steps<T> {
  if (!isThenable(value)) return value;
  return (yield within(value, milliseconds, () => {
    throw timeout();
  })) as T;
}
