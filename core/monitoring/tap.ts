import { formatWithOptions, inspect } from "node:util";
import type { LogLevel } from "../tasks/meter.js";

type Method = (this: unknown, ...args: unknown[]) => unknown;
type Listener = (self: unknown, args: unknown[], result: unknown) => void;

const CONSOLE_LEVELS = { debug: "debug", log: "info", info: "info", warn: "warn", error: "error" } as const;
/** A secret with a line break would be split over lines, and then no longer be found. */
export const ONE_LINE = { breakLength: Number.POSITIVE_INFINITY, compact: true } as const;

/** How a wrapper shows in a stack. */
export const TAP_FRAME = "tapped";

/** The wrappers whose listeners have gone, with what each wraps. */
const unused = new WeakMap<Method, Method>();

/** Tells the listener of each call of a method, after it has returned. Gives the function that ends this. */
export function tap(target: object, key: string, given: Listener): () => void {
  const methods = target as Record<string, Method>;
  const original = methods[key] as Method;
  let listener: Listener | undefined = given;
  function tapped(_: Method, self: unknown, args: unknown[]): unknown {
    const result = Reflect.apply(original, self, args);
    try {
      listener?.(self, args, result);
    } catch {
      // The caller must not notice, even if it passes a value that cannot be printed.
    }
    return result;
  }
  // Spies, fake timers and tracers know their own wrappers by their members, which a proxy passes on.
  const wrapper = new Proxy(original, { apply: tapped });
  methods[key] = wrapper;
  return () => {
    listener = undefined;
    unused.set(wrapper, original);
    // A wrapper that somebody has wrapped in turn has to stay, until that one goes too.
    for (let top = methods[key]; top && unused.has(top); top = methods[key]) methods[key] = unused.get(top) as Method;
  };
}

/** `console.trace`, `table` and `assert` write through these methods too. */
export function tapConsole(listener: (level: LogLevel, text: () => string) => void): (() => void)[] {
  return [
    ...Object.entries(CONSOLE_LEVELS).map(([method, level]) =>
      tap(console, method, (_, args) => listener(level, () => formatWithOptions(ONE_LINE, ...args))),
    ),
    tap(console, "dir", (_, [value, options]) =>
      listener("info", () =>
        inspect(value, { customInspect: false, ...(options as object), ...ONE_LINE, colors: false }),
      ),
    ),
  ];
}
