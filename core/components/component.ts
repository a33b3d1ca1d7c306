import type { BundleError } from "../errors/bundle-error.js";
import type { BundleContext } from "../lifecycle/types.js";
import type { Manifest } from "../manifest/types.js";
import type { BundleContainer } from "./container.js";
import type { Definition, Need } from "./definition.js";
import { failed, throwAll } from "./errors.js";
import { type Binding, Instance } from "./instance.js";
import { type Offer, Supply } from "./supply.js";

/** What the components of one bundle share. */
export interface SharedState {
  readonly context: BundleContext;
  readonly manifest: Manifest;
  readonly container: BundleContainer;
  /** The components that have an instance, oldest first. */
  readonly live: Set<Component>;
  /** Nothing is activated any more. */
  isStopping: boolean;
  /** Has the component adapt. */
  update(component: Component): Promise<void>;
  /** Offers an instance to the components that take it by its class; without one, waits until they have let go. */
  share(definition: Definition, object?: object): Promise<unknown>;
}

/** After this many restarts for a service that went with the restart, that service is taken to depend on us. */
const MAX_FUTILE_RESTARTS = 2;
/** Milliseconds for which such a restart counts, as it can also be a coincidence. */
const FUTILITY_MEMORY = 10_000;

/** Keeps one component in step with its needs. Its changes take turns; those of other components run beside them. */
export class Component {
  readonly definition: Definition;
  readonly supplies = new Map<Need, Supply>();
  /** Its last activation, if that threw. It is tried again when it would get other services. */
  failure: { readonly binding: Binding; readonly error: BundleError } | undefined;
  readonly #shared: SharedState;
  /** The times of those restarts, by the offer's source. */
  readonly #futile = new Map<string, number[]>();
  #instance: Instance | undefined;
  #cancelOnStop: (() => void) | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #isClosed = false;

  constructor(definition: Definition, shared: SharedState) {
    this.definition = definition;
    this.#shared = shared;
    const stopping = (): void => {
      shared.isStopping = true;
    };
    for (const need of definition.needs) {
      const changed = (lost?: Offer): Promise<void> | undefined => this.#changed(need, lost);
      this.supplies.set(need, new Supply(need, shared.context, { changed, stopping }));
    }
  }

  /** The required needs for which there is nothing. */
  get lacking(): Need[] {
    return this.definition.needs.filter((need) => !need.optional && !need.many && this.#offers(need)?.length === 0);
  }

  adapt(): Promise<void> {
    const done = this.#turn.then(() => this.#reconcile());
    this.#turn = done.catch(() => {});
    return done;
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return this.adapt();
  }

  #changed(need: Need, lost: Offer | undefined): Promise<void> | undefined {
    if (need.many) return void this.#instance?.refresh(need);
    // A provider waits only for those who hold its service. They are younger than it, so no circle of waits can form.
    const matters = lost ? this.#instance?.binding.get(need) === lost : !this.#shared.isStopping;
    return matters ? this.#shared.update(this) : undefined;
  }

  #offers(need: Need): Offer[] | undefined {
    if (!need.peer && !need.filter && this.#shared.container.holds(need.name)) return undefined;
    // A component that wraps or gathers a service may provide it too.
    return this.supplies.get(need)?.offers.filter(({ service }) => service !== this.#instance?.object);
  }

  async #reconcile(): Promise<void> {
    const errors: unknown[] = [];
    for (;;) {
      const instance = this.#instance;
      const wanted = this.#choose(instance?.binding);
      if (instance) {
        if (wanted && isSame(wanted, instance.binding)) break;
        await this.#deactivate(instance, errors);
        if (wanted) this.#noteFutility(wanted, instance.binding);
      } else if (!wanted || this.#shared.isStopping || (this.failure && isSame(wanted, this.failure.binding))) break;
      else await this.#activate(wanted, errors);
    }
    throwAll(this.#shared.manifest, errors);
  }

  /** The best binding there is now, or `undefined` if the component should not run. */
  #choose(present: Binding | undefined): Binding | undefined {
    if (this.#isClosed || this.lacking.length > 0) return undefined;
    const binding = new Map<Need, Offer | undefined>();
    for (const need of this.definition.needs) {
      const offers = need.many ? undefined : this.#offers(need);
      if (!offers) continue;
      const isWorthARestart = (offer: Offer): boolean =>
        offer === present?.get(need) || this.#futileRestarts(offer).length < MAX_FUTILE_RESTARTS;
      binding.set(need, present ? offers.find(isWorthARestart) : offers[0]);
    }
    return binding;
  }

  #futileRestarts({ source }: Offer): number[] {
    return this.#futile.get(source)?.filter((time) => performance.now() - time < FUTILITY_MEMORY) ?? [];
  }

  #noteFutility(wanted: Binding, before: Binding): void {
    for (const [need, offer] of wanted) {
      if (!offer || offer === before.get(need) || this.#offers(need)?.includes(offer)) continue;
      const times = [...this.#futileRestarts(offer), performance.now()];
      this.#futile.set(offer.source, times);
      if (times.length !== MAX_FUTILE_RESTARTS) continue;
      const { name } = this.definition;
      const message = `component ${name} does without ${offer.source}, which needs it: ${name} → ${need.name} → ${name}`;
      this.#shared.context.log.warn({ component: name, service: need.name }, message);
    }
  }

  async #activate(binding: Binding, errors: unknown[]): Promise<void> {
    const { context, container, manifest, live } = this.#shared;
    const instance = new Instance(this.definition, binding, {
      context,
      container,
      offers: (need) => this.#offers(need),
    });
    this.#instance = instance;
    this.failure = undefined;
    live.add(this);
    try {
      // A start that fails or hangs is followed by no stop.
      this.#cancelOnStop = context.onStop(() => this.close());
      await instance.activate();
      if (this.#shared.isStopping) return;
      instance.publish();
      void this.#shared.share(this.definition, instance.object);
    } catch (cause) {
      this.failure = {
        binding,
        error: failed(manifest, `component ${this.definition.name} failed to activate`, [cause]),
      };
      errors.push(this.failure.error);
      await this.#deactivate(instance, errors);
    }
  }

  async #deactivate(instance: Instance, errors: unknown[]): Promise<void> {
    await Promise.all([instance.withdraw(), this.#shared.share(this.definition)]);
    const causes = await instance.dispose();
    this.#instance = undefined;
    this.#shared.live.delete(this);
    this.#cancelOnStop?.();
    if (causes.length > 0)
      errors.push(failed(this.#shared.manifest, `component ${this.definition.name} failed to deactivate`, causes));
  }
}

function isSame(a: Binding, b: Binding): boolean {
  return [...a].every(([need, offer]) => b.get(need) === offer);
}
