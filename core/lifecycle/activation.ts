import type { Party } from "../services/record.js";
import type { Registry } from "../services/registry.js";
import { Scope } from "../services/scope.js";
import { ServiceView } from "../services/view.js";
import type { Activator, BundleContext } from "./types.js";

/** One run of a bundle, from STARTING to the end of STOPPING. */
export class Activation {
  readonly scope: Scope;
  readonly services: ServiceView;
  readonly began: number = performance.now();
  /** How long the start took, once it has ended well. */
  duration: number | undefined;
  /** Its place in the order in which bundles became ACTIVE. */
  sequence = 0;
  activator: Activator | undefined;
  context: BundleContext | undefined;
  handOver: (() => unknown) | undefined;
  #controller: AbortController | undefined;
  #aborted = false;

  constructor(party: Party, registry: Registry, required: readonly string[]) {
    this.scope = new Scope(party);
    this.services = new ServiceView(registry, this.scope, required);
  }

  /** Made on demand: a controller costs more than the rest of a start. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#aborted) this.#controller.abort();
    return this.#controller.signal;
  }

  abort(): void {
    this.#aborted = true;
    this.#controller?.abort();
  }
}
