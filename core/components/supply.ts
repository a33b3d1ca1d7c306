import type { BundleContext } from "../lifecycle/types.js";
import type { ServiceReference } from "../services/types.js";
import type { Need } from "./definition.js";

/** One stay of one service, or of one instance of a component. */
export interface Offer {
  readonly service: unknown;
  readonly reference?: ServiceReference;
  /** Who offers it: the same text for each offer that a bundle makes under one name. */
  readonly source: string;
}

export interface SupplyListener {
  /** Resolves when the component has adapted. With `lost`, that offer has gone. */
  changed(lost?: Offer): Promise<void> | undefined;
  /** The component's own bundle has begun to stop. */
  stopping(): void;
}

/** The candidates for one need of one component. */
export class Supply {
  readonly #need: Need;
  readonly #context: BundleContext;
  readonly #listener: SupplyListener;
  /** By service id. A service whose provider is still starting has no offer yet. */
  readonly #offers = new Map<number, Offer | undefined>();

  constructor(need: Need, context: BundleContext, listener: SupplyListener) {
    this.#need = need;
    this.#context = context;
    this.#listener = listener;
  }

  /** Best first. */
  get offers(): Offer[] {
    const { name, filter, peer } = this.#need;
    const ranked = !peer && this.#offers.size > 1 && !this.#context.signal.aborted;
    const ids = ranked ? this.#context.services.references(name, filter).map(({ id }) => id) : [];
    return [...new Set([...ids, ...this.#offers.keys()])].flatMap((id) => this.#offers.get(id) ?? []);
  }

  /** Follows the registry, until the bundle stops. */
  track(): void {
    const { services, bundle } = this.#context;
    const { name, filter } = this.#need;
    let isOpening = true;
    const isOwn = (reference: ServiceReference): boolean => reference.bundle?.id === bundle.id;
    services.track(name, {
      filter,
      added: (service, reference) => {
        const offer = { service, reference, source: `${name} of ${reference.bundle?.name ?? "the app"}` };
        if (isOpening) return void this.#offers.set(reference.id, offer);
        const isReady = !reference.bundle || isOwn(reference);
        return isReady ? this.add(reference.id, offer) : this.#addOnceStarted(reference.id, offer);
      },
      modified: () => this.#listener.changed(),
      leaving: (_service, reference) => {
        // An unregistered service is hidden at once. One that leaves in plain sight does so with its bundle.
        const isStopping = isOwn(reference) && services.references(name).some(({ id }) => id === reference.id);
        return isStopping ? this.#listener.stopping() : this.remove(reference.id);
      },
      removed: (_service, { id }) => this.remove(id),
    });
    isOpening = false;
  }

  add(id: number, offer: Offer): Promise<void> | undefined {
    this.#offers.set(id, offer);
    return this.#listener.changed();
  }

  remove(id: number): Promise<void> | undefined {
    const offer = this.#offers.get(id);
    this.#offers.delete(id);
    return offer && this.#listener.changed(offer);
  }

  async #addOnceStarted(id: number, offer: Offer): Promise<void> {
    this.#offers.set(id, undefined);
    await this.#context.services.wake(this.#need.name);
    if (this.#offers.has(id)) await this.add(id, offer);
  }
}
