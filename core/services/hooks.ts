import { BundleError } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import { Delivery } from "./delivery.js";
import type { Properties } from "./filter.js";
import type { HookCalls, HookOptions, Hooks } from "./hook-types.js";
import type { ServiceRegistration, Services } from "./types.js";
import type { ServiceView } from "./view.js";

export type HookMode = keyof HookCalls;
/** Calls a hook's listeners, wherever the caller runs. */
export type Dispatch = (mode: HookMode, name: string, args: unknown[], options: HookOptions) => Promise<unknown>;

const NO_OPTIONS: HookOptions = {};
const OPTION_KEYS = ["timeout", "signal", "filter"];

/** The hooks of the app, or of a bundle in the host's thread. */
export function hooksOf(services: ServiceView): Hooks {
  return createHooks(services, (mode, name, args, options) =>
    Delivery.start(services.gatherer, mode, name, args, options),
  );
}

/** Its methods are bound, so that they can be destructured. */
export function createHooks(services: Pick<Services, "register">, dispatch: Dispatch): Hooks {
  const calls = (options: HookOptions): HookCalls =>
    ({
      emit: (name: string, ...args: unknown[]) => dispatch("emit", name, args, options),
      first: (name: string, ...args: unknown[]) => dispatch("first", name, args, options),
      waterfall: (name: string, ...args: unknown[]) => dispatch("waterfall", name, args, options),
      around: (name: string, ...args: unknown[]) => dispatch("around", name, args, options),
    }) as HookCalls;
  return {
    ...calls(NO_OPTIONS),
    with: (options) => calls(checked(options)),
    on(name: string, listener: unknown, properties?: Properties) {
      const registration = listen(services, name, listener, properties);
      return () => registration[Symbol.dispose]();
    },
  };
}

export function listen(
  services: Pick<Services, "register">,
  name: string,
  listener: unknown,
  properties?: Properties,
): ServiceRegistration {
  if (typeof listener === "function") return services.register(name, listener, { ...properties, "service.hook": true });
  throw new BundleError("HOOK_INVALID", `the listener of ${name} is not a function`, {
    fix: "write hooks.on(hook, (…) => { … })",
  });
}

function checked(options: HookOptions): HookOptions {
  const invalid = (summary: string, fix?: string): BundleError => new BundleError("HOOK_INVALID", summary, { fix });
  const { timeout, signal, filter } = options ?? NO_OPTIONS;
  const wrong = Object.keys(options ?? NO_OPTIONS).find((key) => !OPTION_KEYS.includes(key));
  if (wrong !== undefined) {
    const meant = nearest(wrong, OPTION_KEYS);
    const fix = meant ? `did you mean ${meant}?` : `the options are ${OPTION_KEYS.join(", ")}`;
    throw invalid(`a hook has no option ${wrong}`, fix);
  }
  if (timeout !== undefined && !(typeof timeout === "number" && timeout >= 0))
    throw invalid("a hook's timeout must be a number of milliseconds");
  if (signal !== undefined && typeof signal?.throwIfAborted !== "function")
    throw invalid("a hook's signal must be an AbortSignal", "give controller.signal");
  return { timeout, signal, filter };
}
