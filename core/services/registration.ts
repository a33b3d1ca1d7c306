import { BundleError } from "../errors/bundle-error.js";
import type { Properties } from "./filter.js";
import type { ServiceRecord } from "./record.js";
import type { Registry } from "./registry.js";
import type { ServiceReference, ServiceRegistration } from "./types.js";

export class Registration<T> implements ServiceRegistration<T> {
  readonly #record: ServiceRecord;
  readonly #registry: Registry;
  readonly #remove: () => void;

  constructor(record: ServiceRecord, registry: Registry, remove: () => void) {
    this.#record = record;
    this.#registry = registry;
    this.#remove = remove;
  }

  get reference(): ServiceReference<T> {
    return this.#record.reference as ServiceReference<T>;
  }

  setProperties(properties: Properties): void {
    this.#checkLive();
    this.#registry.modify(this.#record, properties);
  }

  unregister(): Promise<void> {
    this.#checkLive();
    return this.#registry.hooks.withdraw(this.#record, this.#remove);
  }

  [Symbol.dispose](): void {
    void this[Symbol.asyncDispose]();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#record.phase === "live" ? this.unregister() : Promise.resolve();
  }

  #checkLive(): void {
    if (this.#record.phase === "live") return;
    throw new BundleError("SERVICE_UNREGISTERED", `the service ${this.#record.name} is already unregistered`, {
      bundle: this.#record.owner?.handle.name,
      fix: "register it anew; a bundle's services are unregistered for it when it stops",
    });
  }
}
