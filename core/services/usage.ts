import { BundleError, messageOf } from "../errors/bundle-error.js";
import type { ServiceRecord, Usage } from "./record.js";
import type { Registry } from "./registry.js";
import type { Scope } from "./scope.js";
import type { ServiceInstance } from "./types.js";

/** One consumer's use of one service: the object that a factory made for it, and its prototype instances. */
export class ServiceUsage implements Usage {
  readonly party: Usage["party"];
  /** `acquire` calls not yet undone. */
  count = 0;
  /** It was handed out by a call that has no matching release, so it lasts until the consumer stops. */
  pinned = false;
  gotInStart = false;
  readonly #record: ServiceRecord;
  readonly #scope: Scope;
  readonly #registry: Registry;
  readonly #usages: Map<ServiceRecord, ServiceUsage>;
  #shared: Made | undefined;
  #made: Set<Made> | undefined;
  #making = false;

  /** It stays in `usages`, the consumer's table, until it ends. */
  constructor(record: ServiceRecord, scope: Scope, registry: Registry, usages: Map<ServiceRecord, ServiceUsage>) {
    this.party = scope.party;
    this.#record = record;
    this.#scope = scope;
    this.#registry = registry;
    this.#usages = usages;
    usages.set(record, this);
    record.usages ??= new Set();
    record.usages.add(this);
  }

  get service(): unknown {
    if (!this.#record.factory) return this.#record.service;
    if (this.#shared?.live !== true) this.#shared = this.#make();
    return this.#shared.service;
  }

  release(): boolean {
    if (this.count === 0) return false;
    if (--this.count > 0 || this.pinned) return true;
    this.#shared?.end();
    if (!this.#made?.size) this.end();
    return true;
  }

  instance(): ServiceInstance<unknown> {
    const fresh = this.#record.scope === "prototype";
    const made = fresh ? this.#make() : undefined;
    const service = made ? made.service : this.service;
    if (!fresh) this.count++;
    let released = false;
    const dispose = (): void => {
      if (released) return;
      released = true;
      if (made) made.end();
      else this.release();
    };
    const release = (): void => {
      if (released) {
        throw new BundleError(
          "INSTANCE_RELEASED",
          `this instance of the service ${this.#record.name} is already released`,
          {
            bundle: this.party?.handle.name,
            fix: "release it once",
          },
        );
      }
      dispose();
    };
    return { service, release, [Symbol.dispose]: dispose };
  }

  end(): void {
    this.count = 0;
    this.#usages.delete(this.#record);
    this.#record.usages?.delete(this);
    if (this.#made) for (const made of [...this.#made].reverse()) made.end();
  }

  #make(): Made {
    const { factory, name, owner } = this.#record;
    const consumer = this.party?.handle;
    const made: Made = {
      service: this.#create(),
      live: true,
      end: () => {
        if (!made.live) return undefined;
        made.live = false;
        this.#made?.delete(made);
        this.#scope.resources.delete(made);
        if (!factory?.release) return undefined;
        return this.#registry.hooks.guard(owner, `the release of ${name}`, () =>
          factory.release?.(made.service, consumer),
        );
      },
    };
    this.#made ??= new Set();
    this.#made.add(made);
    this.#scope.resources.add(made);
    return made;
  }

  #create(): unknown {
    const { factory, name, owner } = this.#record;
    const nested = this.#making;
    try {
      if (nested) throw new Error("it asked for its own service, for the same consumer");
      this.#making = true;
      const service = factory?.create(this.party?.handle);
      if (service === undefined || service === null) throw new Error(`create() returned ${service}`);
      return service;
    } catch (cause) {
      throw new BundleError("FACTORY_FAILED", `the factory of the service ${name} failed: ${messageOf(cause)}`, {
        bundle: owner?.handle.name,
        fix: "have its create() return the service object",
        cause,
      });
    } finally {
      this.#making = nested;
    }
  }
}

interface Made {
  readonly service: unknown;
  live: boolean;
  end(): unknown;
}
