import { AsyncLocalStorage } from "node:async_hooks";
import { clearTimeout, setTimeout } from "node:timers";
import { Authors, type Frame, type Runnable } from "./authors.js";
import { type Activity, unfinished } from "./task.js";

/** Milliseconds after the last task or call at which the storage is switched off. */
const IDLE_DELAY = 1000;

/**
 * Knows which task or call the running code belongs to, also after an await. Before Node 24 an AsyncLocalStorage that
 * is on slows every promise of the process, so an idle host switches its own off.
 */
export class AsyncContext {
  /** Present if the host catches stray errors, or has metrics. */
  authors: Authors | undefined;
  readonly #storage = new AsyncLocalStorage<Frame | undefined>();
  #users = 0;
  #timer: NodeJS.Timeout | undefined;

  get current(): Activity | undefined {
    return unfinished(this.#storage.getStore());
  }

  /** From now on, the storage stays on while the host is idle. */
  trackAuthors(): Authors {
    this.authors ??= new Authors(this.#storage);
    return this.authors;
  }

  run<R, A extends unknown[]>(activity: Activity, code: (...args: A) => R, ...args: A): R {
    return this.#storage.run(activity, code, ...args);
  }

  /** Runs the code of a bundle or, without a party, of the app. */
  runAs<R, A extends unknown[]>(party: Runnable | undefined, code: (...args: A) => R, args: A): R {
    return this.authors ? this.authors.run({ bundle: party?.handle, meter: party?.meter }, code, args) : code(...args);
  }

  /** Runs code that belongs to no task or call, although one has led to it. */
  outside<R>(code: () => R): R {
    const frame = this.#storage.getStore();
    return frame ? this.#storage.run(frame.author && { done: true, author: frame.author }, code) : code();
  }

  /** Keeps the storage on until the matching `release`. */
  retain(): void {
    this.#users++;
  }

  release(): void {
    if (--this.#users === 0 && !this.#timer && !this.authors) this.#switchOffLater();
  }

  /** The next `run` switches it on again. */
  switchOff(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#storage.disable();
  }

  #switchOffLater(): void {
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      if (this.#users === 0) this.#storage.disable();
    }, IDLE_DELAY).unref();
  }
}
