import type { BundleContext } from "../lifecycle/types.js";
import { listen } from "../services/hooks.js";
import type { ServiceReference, ServiceRegistration } from "../services/types.js";
import { within } from "../tasks/deadline.js";
import type { BundleContainer } from "./container.js";
import type { Definition, Need, Part, Recipe } from "./definition.js";
import type { Disposables } from "./disposables.js";
import type { Offer } from "./supply.js";

/** For each need that takes one object from outside the container, what it gets. */
export type Binding = ReadonlyMap<Need, Offer | undefined>;

export interface Surroundings {
  readonly context: BundleContext;
  readonly container: BundleContainer;
  /** What there is for a need, best first; or `undefined` if the container answers it. */
  offers(need: Need): Offer[] | undefined;
}

interface Callbacks {
  activate?(): unknown;
  deactivate?(): unknown;
}

/** Milliseconds after which a holder that hangs no longer keeps us waiting. The host reports the hang. */
const HOLDER_TIMEOUT = 10_000;

/** For each service, the ends of the instances that hold it, in whichever bundle. */
const holders = new WeakMap<ServiceReference, Set<Promise<void>>>();

/** One life of a component, from its construction to its disposal. */
export class Instance {
  readonly binding: Binding;
  object: Callbacks | undefined;
  readonly #definition: Definition;
  readonly #around: Surroundings;
  readonly #disposables: Disposables;
  readonly #lists = new Map<Need, unknown[]>();
  readonly #registrations: ServiceRegistration[] = [];
  #isActive = false;
  #end: (() => void) | undefined;
  readonly #ended = new Promise<void>((resolve) => {
    this.#end = resolve;
  });

  constructor(definition: Definition, binding: Binding, around: Surroundings) {
    this.binding = binding;
    this.#definition = definition;
    this.#around = around;
    this.#disposables = around.container.disposables();
    for (const reference of this.#held())
      holders.set(reference, (holders.get(reference) ?? new Set()).add(this.#ended));
  }

  async activate(): Promise<void> {
    this.object = this.#construct(this.#definition.recipe) as Callbacks;
    await this.object.activate?.();
    this.#isActive = true;
  }

  publish(): void {
    const { provides, hooks, properties } = this.#definition;
    const { services } = this.#around.context;
    for (const name of provides) this.#registrations.push(services.register(name, this.object, properties));
    for (const [name, key] of hooks) {
      const method: unknown = Reflect.get(this.object as object, key);
      if (typeof method !== "function") throw new Error(`it has no method ${key} to listen to ${name} with`);
      this.#registrations.push(listen(services, name, method.bind(this.object), properties));
    }
  }

  /** Resolves when those who depend on its services have let go, and the calls on them have ended. */
  async withdraw(): Promise<void> {
    const registrations = this.#registrations.splice(0);
    await Promise.all(registrations.map((registration) => registration[Symbol.asyncDispose]()));
    // A bundle that stops has announced its services' leaving already, and unregistering then waits for no tracker.
    const ends = registrations.flatMap(({ reference }) => [...(holders.get(reference) ?? [])]);
    if (ends.length > 0) await within<unknown>(Promise.all(ends), HOLDER_TIMEOUT, () => undefined);
  }

  /** Gives what was thrown on the way. */
  async dispose(): Promise<unknown[]> {
    const errors: unknown[] = [];
    try {
      if (this.#isActive) await this.object?.deactivate?.();
    } catch (error) {
      errors.push(error);
    }
    errors.push(...(await this.#disposables.dispose()));
    for (const reference of this.#held()) holders.get(reference)?.delete(this.#ended);
    this.#end?.();
    return errors;
  }

  /** Brings the array of a many-valued need up to date. */
  refresh(need: Need): void {
    const list = this.#lists.get(need);
    if (!list) return;
    list.length = 0;
    for (const { service } of this.#around.offers(need) ?? []) list.push(this.#around.container.borrow(service));
  }

  #held(): ServiceReference[] {
    return [...this.binding.values()].flatMap((offer) => offer?.reference ?? []);
  }

  #construct({ type, parts }: Recipe): unknown {
    const args = parts.map((part) => this.#argument(part));
    const object: unknown = Reflect.construct(type, args);
    this.#disposables.add(object);
    return object;
  }

  #argument(part: Part): unknown {
    const { context, container } = this.#around;
    switch (part.kind) {
      case "default":
        return undefined;
      case "held":
        return container.resolve(part.token, part.options, this.#disposables);
      case "recipe":
        return container.holds(part.type) ? container.resolve(part.type, {}, this.#disposables) : this.#construct(part);
      case "member":
        if (part.member === "log") return context.log.child({ component: this.#definition.name });
        return { config: context.config, context, container: container.tsyringe }[part.member];
    }
    if (!this.#around.offers(part)) return container.resolve(part.name, part, this.#disposables);
    if (!part.many) return container.borrow(this.binding.get(part)?.service);
    this.#lists.set(part, liveList());
    this.refresh(part);
    return this.#lists.get(part);
  }
}

/** An array that can change under a loop which awaits: the loop skips what has left, and nothing else. */
function liveList(): unknown[] {
  const list: unknown[] = [];
  return Object.defineProperty(list, Symbol.iterator, {
    *value(): Generator<unknown> {
      for (const [index, member] of list.slice().entries()) {
        if (list[index] === member || list.includes(member)) yield member;
      }
    },
  });
}
