import { AsyncLocalStorage } from "node:async_hooks";

interface Named {
  readonly id: number;
  readonly name: string;
}

/** Whose code runs. The app is `undefined`. It names no revision, so a socket that outlives one keeps none in memory. */
export interface Author {
  readonly bundle: Named | undefined;
  /** Present in the callback of a `use` or a `useAll`, where `bundle` is the caller: the bundles that provide the services. */
  readonly providers?: readonly Named[];
}

/** Knows whose code has led to what is running, for as long as that takes. It slows promises, so hosts opt in to it. */
export class Authors {
  readonly #storage = new AsyncLocalStorage<Author>();
  readonly #passedOn = new WeakSet<object>();

  get current(): Author | undefined {
    return this.#storage.getStore();
  }

  run<R, A extends unknown[]>(author: Author, code: (...args: A) => R, args: A): R {
    return this.#storage.run(author, code, ...args);
  }

  /** Runs the callback of a `use` or a `useAll`. */
  runCall(owners: readonly (Named | undefined)[], caller: Named | undefined, callback: () => unknown): unknown {
    const providers = [...new Set(owners)].filter((owner) => owner !== undefined);
    return this.#storage.run({ bundle: caller, providers }, caller ? callback : () => callbackOfTheApp(callback));
  }

  /** Notes that a call has rejected with this error, which is now its caller's to catch. */
  passOn(error: unknown): void {
    if (Object(error) === error) this.#passedOn.add(error as object);
  }

  wasPassedOn(error: unknown): boolean {
    return this.#passedOn.has(error as object);
  }

  /** The next `run` switches it on again. */
  switchOff(): void {
    this.#storage.disable();
  }
}

/** Stands in the stack of every error that is made by the app's callback, or by code that the callback awaits. */
async function callbackOfTheApp(callback: () => unknown): Promise<unknown> {
  return await callback();
}

export const APP_CALLBACK: string = callbackOfTheApp.name;
