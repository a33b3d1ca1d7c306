import { BundleError } from "../errors/bundle-error.js";
import {
  type ContainerInternals,
  childContainer,
  internalsOf,
  loadTsyringe,
  type Registration,
} from "../loader/tsyringe.js";
import type { Manifest } from "../manifest/types.js";
import type { InjectOptions } from "./declare.js";
import { Disposables, isObject } from "./disposables.js";

/** Tells whether the app's container has a token. */
export function appHolds(app: object | undefined, manifest: Manifest): (token: unknown) => boolean {
  loadTsyringe();
  if (app && !internalsOf(app)._registry?._registryMap) {
    throw new BundleError("OPTION_INVALID", "container must be a container of tsyringe 4", { bundle: manifest.name });
  }
  return (token) => holderOf(app && internalsOf(app), token) !== undefined;
}

/**
 * One bundle's tsyringe container, a child of the app's. It differs from a plain child in who disposes what: the app
 * keeps its singletons, values and what its factories give; all else goes with the component or with the bundle.
 */
export class BundleContainer {
  /** What `inject.container` gives. */
  readonly tsyringe: ContainerInternals;
  readonly #spokenFor = new WeakSet<object>();
  readonly #disposables = new Disposables(this.#spokenFor);
  /** Who gets the objects that are being made. */
  #owner = this.#disposables;

  constructor(app: object | undefined, onRegister: (token: unknown) => void) {
    const child = childContainer(app);
    const plain = Object.getPrototypeOf(child) as ContainerInternals;
    const all = (token: unknown): Registration[] | null => registrationsIn(holderOf(child, token), token) ?? null;
    this.tsyringe = Object.assign(child, {
      getAllRegistrations: all,
      getRegistration: (token) => all(token)?.at(-1) ?? null,
      isRegistered: (token, recursive) => (recursive ? all(token) : registrationsIn(child, token)) != null,
      register: (token, provider, options) => {
        this.#disposables.add((provider as Registration["provider"] | undefined)?.useValue);
        plain.register.call(child, token, provider, options);
        onRegister(token);
        return child;
      },
      resolveRegistration: (registration, context) =>
        this.#resolveRegistration(registration, (container) =>
          plain.resolveRegistration.call(container, registration, context),
        ),
      construct: (type, context) => {
        const made = plain.construct.call(child, type, context);
        child.disposables.clear();
        // To look at the proxy that delay() gives would construct its target.
        if (typeof type === "function") this.#owner.add(made);
        return made;
      },
    } satisfies Partial<ContainerInternals>);
  }

  holds(token: unknown): boolean {
    return holderOf(this.tsyringe, token) !== undefined;
  }

  /** A list for the objects of one component. */
  disposables(): Disposables {
    return new Disposables(this.#spokenFor);
  }

  /** Notes that an object is somebody else's to dispose, even if it is registered here. */
  borrow<T>(value: T): T {
    if (isObject(value)) this.#spokenFor.add(value);
    return value;
  }

  resolve(token: unknown, { many, optional }: InjectOptions, owner: Disposables): unknown {
    if ((many || optional) && !this.holds(token)) return many ? [] : undefined;
    return this.#ownedBy(owner, () => (many ? this.tsyringe.resolveAll(token) : this.tsyringe.resolve(token)));
  }

  /** Gives the errors of what it disposed. */
  async dispose(): Promise<unknown[]> {
    const errors = await this.#disposables.dispose();
    await this.tsyringe.dispose();
    return errors;
  }

  #resolveRegistration(registration: Registration, resolveIn: (container: ContainerInternals) => unknown): unknown {
    const { Lifecycle } = loadTsyringe();
    const { provider, options } = registration;
    const isGiven = "useValue" in provider || "useFactory" in provider;
    const isShared = isGiven || options.lifecycle === Lifecycle.Singleton;
    if (!isShared && options.lifecycle !== Lifecycle.ContainerScoped) return resolveIn(this.tsyringe);
    const holder = isShared ? this.#ancestorWith(registration) : undefined;
    if (holder) return this.borrow(resolveIn(holder));
    const resolved = this.#ownedBy(this.#disposables, () => resolveIn(this.tsyringe));
    this.#disposables.add(resolved);
    return resolved;
  }

  #ancestorWith(registration: Registration): ContainerInternals | undefined {
    for (let container = this.tsyringe.parent; container; container = container.parent) {
      for (const list of container._registry._registryMap.values()) if (list.includes(registration)) return container;
    }
    return undefined;
  }

  #ownedBy(owner: Disposables, make: () => unknown): unknown {
    const before = this.#owner;
    this.#owner = owner;
    try {
      return make();
    } finally {
      this.#owner = before;
    }
  }
}

/** tsyringe's own look-ups store the token in each container that they pass, and a class would pin its revision. */
function holderOf(first: ContainerInternals | undefined, token: unknown): ContainerInternals | undefined {
  let container = first;
  while (container && !registrationsIn(container, token)) container = container.parent;
  return container;
}

function registrationsIn(container: ContainerInternals | undefined, token: unknown): Registration[] | undefined {
  const registrations = container?._registry._registryMap.get(token);
  return registrations?.length ? registrations : undefined;
}
