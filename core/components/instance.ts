import type { BundleContext } from "../lifecycle/types.js";
import type { ServiceRegistration } from "../services/types.js";
import type { Belongings } from "./belongings.js";
import type { BundleContainer } from "./container.js";
import type { Need, Part, Plan, Recipe } from "./plan.js";
import type { Offer } from "./supply.js";

/** For each need that takes one object from outside the container, what it gets. */
export type Binding = ReadonlyMap<Need, Offer | undefined>;

export interface Surroundings {
  readonly context: BundleContext;
  readonly container: BundleContainer;
  /** What there is for a need, best first; or `undefined` if the container answers it. */
  offers(need: Need): Offer[] | undefined;
}

interface Hooks {
  activate?(): unknown;
  deactivate?(): unknown;
}

/** One life of a component, from its construction to its disposal. */
export class Instance {
  readonly binding: Binding;
  object: Hooks | undefined;
  readonly #plan: Plan;
  readonly #around: Surroundings;
  readonly #belongings: Belongings;
  readonly #lists = new Map<Need, unknown[]>();
  readonly #registrations: ServiceRegistration[] = [];
  #isActive = false;

  constructor(plan: Plan, binding: Binding, around: Surroundings) {
    this.binding = binding;
    this.#plan = plan;
    this.#around = around;
    this.#belongings = around.container.belongings();
  }

  async activate(): Promise<void> {
    this.object = this.#construct(this.#plan.recipe) as Hooks;
    await this.object.activate?.();
    this.#isActive = true;
  }

  publish(): void {
    const { provides, properties } = this.#plan;
    const { services } = this.#around.context;
    for (const name of provides) this.#registrations.push(services.register(name, this.object, properties));
  }

  /** Resolves when those who depend on its services have let go, and the calls on them have ended. */
  async withdraw(): Promise<void> {
    await Promise.all(this.#registrations.splice(0).map((registration) => registration[Symbol.asyncDispose]()));
  }

  /** Gives what was thrown on the way. */
  async dispose(): Promise<unknown[]> {
    const errors: unknown[] = [];
    try {
      if (this.#isActive) await this.object?.deactivate?.();
    } catch (error) {
      errors.push(error);
    }
    return [...errors, ...(await this.#belongings.dispose())];
  }

  /** Brings the array of a many-valued need up to date. */
  refresh(need: Need): void {
    const list = this.#lists.get(need);
    if (!list) return;
    list.length = 0;
    for (const { service } of this.#around.offers(need) ?? []) list.push(this.#around.container.borrow(service));
  }

  #construct({ type, parts }: Recipe): unknown {
    const args = parts.map((part) => this.#argument(part));
    const object: unknown = Reflect.construct(type, args);
    this.#belongings.add(object);
    return object;
  }

  #argument(part: Part): unknown {
    const { context, container } = this.#around;
    switch (part.kind) {
      case "default":
        return undefined;
      case "held":
        return container.resolve(part.token, part.options, this.#belongings);
      case "recipe":
        return container.holds(part.type) ? container.resolve(part.type, {}, this.#belongings) : this.#construct(part);
      case "member":
        if (part.member === "log") return context.log.child({ component: this.#plan.name });
        return { config: context.config, context, container: container.tsyringe }[part.member];
    }
    if (!this.#around.offers(part)) return container.resolve(part.name, part, this.#belongings);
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
