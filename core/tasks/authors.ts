import type { AsyncLocalStorage } from "node:async_hooks";
import { isThenable } from "./deadline.js";
import type { Measured, Measurement, Meter, Origin, Recorder } from "./meter.js";
import { type Activity, unfinished } from "./task.js";

interface Named {
  readonly id: number;
  readonly name: string;
}

/** A revision of a bundle, or one run of it. The app is `undefined`. */
export interface Runnable {
  readonly handle: Named;
  readonly meter?: Meter | undefined;
}

interface Service extends Measured {
  readonly owner: Runnable | undefined;
}

/** Whose code runs. The app is `undefined`. It names no revision, so a socket that outlives one keeps none in memory. */
export interface Author extends Origin {
  readonly bundle: Named | undefined;
  /** Present in the callback of a `use` or a `useAll`, where `bundle` is the caller: the bundles that provide the services. */
  readonly providers?: readonly Named[] | undefined;
}

/** What the async context holds. One that only changes the author is `done`, so that its parent is the activity. */
export interface Frame extends Activity {
  readonly author?: Author | undefined;
}

/** Knows whose code has led to what is running, for as long as that takes. It slows promises, so hosts opt in to it. */
export class Authors {
  /** Whether the host catches stray errors, and so has to tell the app's callbacks from the services that they call. */
  catchesStrays = false;
  /** Present if the host has metrics. */
  recorder: Recorder | undefined;
  readonly #storage: AsyncLocalStorage<Frame | undefined>;
  readonly #passedOn = new WeakSet<object>();

  constructor(storage: AsyncLocalStorage<Frame | undefined>) {
    this.#storage = storage;
  }

  get current(): Author | undefined {
    return this.#storage.getStore()?.author;
  }

  run<R, A extends unknown[]>(author: Author, code: (...args: A) => R, args: A): R {
    return this.#storage.run({ done: true, parent: unfinished(this.#storage.getStore()), author }, code, ...args);
  }

  /** The author of a `use`'s callback. */
  ofCall({ owner }: Service, caller: Runnable | undefined, measurement: Measurement | undefined): Author {
    const providers = this.catchesStrays ? (owner ? [owner.handle] : []) : undefined;
    return { bundle: caller?.handle, providers, meter: owner ? owner.meter : this.recorder?.app, measurement };
  }

  /** What to call in place of the callback of a `use` or a `useAll`. */
  marked<A>(caller: Runnable | undefined, callback: (argument: A) => unknown): (argument: A) => unknown {
    return caller || !this.catchesStrays ? callback : (argument) => callbackOfTheApp(() => callback(argument));
  }

  /** Runs the callback of a `useAll`. */
  runAll(services: readonly Service[], caller: Runnable | undefined, callback: () => unknown): unknown {
    const { recorder, current } = this;
    const only = services.length === 1 ? services[0] : undefined;
    const measurement = only ? recorder?.begin("use", only, current) : recorder?.beginShared(services, current);
    const providers = [...new Set(services.flatMap(({ owner }) => owner?.handle ?? []))];
    const author = { bundle: caller?.handle, providers, meter: (only?.owner ?? caller)?.meter, measurement };
    return this.#measure(author, this.marked(caller, callback), [undefined]);
  }

  runListener(listener: Service, code: (...args: unknown[]) => unknown, args: unknown[]): unknown {
    const { owner } = listener;
    const measurement = this.recorder?.begin("hook", listener, this.current);
    const meter = owner ? owner.meter : this.recorder?.app;
    return this.#measure({ bundle: owner?.handle, providers: undefined, meter, measurement }, code, args);
  }

  /** Runs the function that the listeners of an `around` wrap. Its time is none of theirs. */
  runWrapped(caller: Runnable | undefined, code: (...args: unknown[]) => unknown, args: unknown[]): unknown {
    const measurement = this.recorder?.beginShared([], this.current);
    return this.#measure({ bundle: caller?.handle, meter: caller?.meter, measurement }, code, args);
  }

  /** Notes that a call has rejected with this error, which is now its caller's to catch. */
  passOn(error: unknown): void {
    if (Object(error) === error) this.#passedOn.add(error as object);
  }

  wasPassedOn(error: unknown): boolean {
    return this.#passedOn.has(error as object);
  }

  #measure<A extends unknown[]>(author: Author, code: (...args: A) => unknown, args: A): unknown {
    const { measurement } = author;
    if (!measurement) return this.run(author, code, args);
    const failed = (error: unknown): void => {
      measurement.fail(error);
      measurement.end();
    };
    const run = (): unknown => {
      const result = code(...args);
      // The `then` of a query builder does its work, and so must be called only once.
      return isThenable(result) ? Promise.resolve(result) : result;
    };
    try {
      const result = this.run(author, () => (measurement.within ? measurement.within(run) : run()), []);
      if (result instanceof Promise) result.then(() => measurement.end(), failed);
      else measurement.end();
      return result;
    } catch (error) {
      failed(error);
      throw error;
    }
  }
}

/** Stands in the stack of every error that is made by the app's callback, or by code that the callback awaits. */
async function callbackOfTheApp(callback: () => unknown): Promise<unknown> {
  return await callback();
}

export const APP_CALLBACK: string = callbackOfTheApp.name;
