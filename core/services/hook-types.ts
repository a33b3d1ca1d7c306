import type { Filter, Properties } from "./filter.js";

declare const signature: unique symbol;

/** A hook's name, with the arguments and the result of its listeners. At run time it is the name itself. */
export type Hook<Args extends unknown[] = unknown[], Result = unknown> = string & {
  readonly [signature]?: { readonly args: Args; readonly result: Result };
};

/**
 * Gives a hook's name a type.
 *
 * @example
 * export const Placed = hook<[order: Order]>("order.placed");
 * export const Price = hook<[price: number, order: Order], number>("order.price");
 */
export function hook<Args extends unknown[] = [], Result = unknown>(name: string): Hook<Args, Result> {
  return name;
}

export interface HookOptions {
  /** Milliseconds that each listener may take. */
  readonly timeout?: number;
  /** Ends the whole call, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Only the listeners whose properties match are called. */
  readonly filter?: string | Filter;
}

/** The ways to call a hook's listeners. Each calls them one after the other, best first, and waits out reloads. */
export interface HookCalls {
  /** Calls every listener. One that fails is reported as an `error` event, and stops no other. */
  emit<Args extends unknown[]>(hook: Hook<Args>, ...args: NoInfer<Args>): Promise<void>;
  /** Gives the first answer other than `undefined`. */
  first<Args extends unknown[], Result>(hook: Hook<Args, Result>, ...args: NoInfer<Args>): Promise<Result | undefined>;
  /** Passes the first argument along: each listener's answer, unless it is `undefined`, takes its place. */
  waterfall<Value, Rest extends unknown[]>(
    hook: Hook<[Value, ...Rest]>,
    value: NoInfer<Value>,
    ...rest: NoInfer<Rest>
  ): Promise<Value>;
  /** The last argument is the function to wrap. In its place each listener gets `next`, which calls the rest. */
  around<Args extends unknown[], Result>(hook: Hook<Args, Result>, ...args: NoInfer<Args>): Promise<Result>;
}

/** A listener is a service under its hook's name, so `service.ranking` orders it and `services.provides` declares it. */
export interface Hooks extends HookCalls {
  /** Returns the function that removes the listener. A bundle's stop removes it too. */
  on<Args extends unknown[], Result>(
    hook: Hook<Args, Result>,
    // biome-ignore lint/suspicious/noConfusingVoidType: a listener may have no return statement
    listener: NoInfer<(...args: Args) => Result | void | PromiseLike<Result | void>>,
    properties?: Properties,
  ): () => void;
  /** For a hook that is named by a plain string, the listener states its own types. */
  on<Name extends string>(
    hook: typeof signature extends keyof Name ? never : Name,
    listener: (...args: never[]) => unknown,
    properties?: Properties,
  ): () => void;
  with(options: HookOptions): HookCalls;
}
