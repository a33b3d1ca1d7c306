import { BundleError, messageOf } from "../errors/bundle-error.js";
import type { Filter } from "../services/filter.js";
import type { Party } from "../services/record.js";
import type { Registry } from "../services/registry.js";
import type { Scope } from "../services/scope.js";
import type { ServiceEvent } from "../services/types.js";
import { isThenable } from "../tasks/deadline.js";
import { callbackFailed } from "./explanations/failures.js";
import type { Bundle, BundleEvent, Logger } from "./types.js";

interface Listener<E> {
  readonly party: Party | undefined;
  readonly call: (event: E) => unknown;
}

/** Tells listeners of bundles, services and errors. No listener can keep another from being called. */
export class Events {
  /** Hears of every error, and does not count as the app's listener. */
  onReport: ((error: BundleError) => void) | undefined;
  readonly #bundle = new Set<Listener<BundleEvent>>();
  readonly #error = new Set<Listener<BundleError>>();
  readonly #registry: Registry;
  readonly #logger: Logger | undefined;

  constructor(registry: Registry, logger: Logger | undefined) {
    this.#registry = registry;
    this.#logger = logger;
  }

  on(scope: Scope, event: string, call: (event: never) => unknown, filter?: string | Filter): () => void {
    const listener = { party: scope.party, call } as Listener<unknown>;
    if (event === "service") return scope.subscribe(() => this.#watch(listener, this.#registry.filter(filter)));
    const listeners = event === "bundle" ? this.#bundle : event === "error" ? this.#error : undefined;
    if (!listeners) {
      throw new BundleError("OPTION_INVALID", `there is no event ${JSON.stringify(event)}`, {
        fix: 'listen to "bundle", "service" or "error"',
      });
    }
    return scope.subscribe(() => {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    });
  }

  emit(type: BundleEvent["type"], bundle: Bundle, rollback = false): void {
    if (this.#bundle.size === 0) return;
    const event = rollback ? { type, bundle, rollback } : { type, bundle };
    for (const listener of [...this.#bundle]) if (this.#bundle.has(listener)) this.#tell(listener, event, "bundle");
  }

  /** An error that the app does not listen for goes to its logger, or else becomes a process warning. */
  report(thrown: unknown): void {
    const error =
      thrown instanceof BundleError ? thrown : new BundleError("UNEXPECTED", messageOf(thrown), { cause: thrown });
    this.onReport?.(error);
    const listeners = [...this.#error];
    for (const { party, call } of listeners) {
      attempt(
        () => this.#registry.hooks.calls.context.runAs(party, call, [error]),
        (cause) => warn(callbackFailed(party, "an error listener", cause)),
      );
    }
    if (listeners.some(({ party }) => !party)) return;
    if (!this.#logger) warn(error);
    else
      attempt(
        () => this.#logger?.error({ err: error, bundle: error.bundle }, error.message),
        () => warn(error),
      );
  }

  #watch(listener: Listener<ServiceEvent>, filter: Filter | undefined): () => void {
    let open = true;
    const unwatch = this.#registry.watch(undefined, {
      party: listener.party,
      changed: (change, record, before) => {
        const matches = !filter || filter.matches(record.properties);
        const type = matches ? change : before && filter?.matches(before) ? "MODIFIED_ENDMATCH" : undefined;
        if (type && open) this.#tell(listener, { type, reference: record.reference }, "service");
      },
    });
    return () => {
      open = false;
      unwatch();
    };
  }

  #tell<E>({ party, call }: Listener<E>, event: E, kind: string): void {
    attempt(
      () => this.#registry.hooks.calls.context.runAs(party, call, [event]),
      (cause) => this.report(callbackFailed(party, `a ${kind} listener`, cause)),
    );
  }
}

function attempt(action: () => unknown, failed: (error: unknown) => void): void {
  try {
    const result = action();
    if (isThenable(result)) result.then(undefined, failed);
  } catch (error) {
    failed(error);
  }
}

function warn(error: BundleError): void {
  process.emitWarning(error);
}
