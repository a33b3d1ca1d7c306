import { messageOf } from "../errors/bundle-error.js";
import type { IdleComponent } from "../lifecycle/start-stop/activator.js";
import type { BundleContext } from "../lifecycle/types.js";
import type { Manifest } from "../manifest/types.js";
import { postOrder } from "../tasks/post-order.js";
import { Component, type SharedState } from "./component.js";
import { BundleContainer } from "./container.js";
import type { Definition, Need } from "./definition.js";
import { cycle, failed, throwAll } from "./errors.js";

/** A peer has one offer at most, and needs no id of its own. */
const PEER = 0;

/** The components of one bundle, from a start to the next stop. */
export class ComponentSet implements SharedState {
  readonly context: BundleContext;
  readonly manifest: Manifest;
  readonly container: BundleContainer;
  readonly live = new Set<Component>();
  isStopping = false;
  readonly #components: readonly Component[];
  /** The services that they take. */
  readonly #names: ReadonlySet<string>;
  /** During the start: the changes that it has to wait for, and what they threw. */
  #starting: { readonly changes: Promise<unknown>[]; readonly errors: unknown[] } | undefined;

  constructor(
    definitions: readonly Definition[],
    context: BundleContext,
    manifest: Manifest,
    appContainer: object | undefined,
  ) {
    this.context = context;
    this.manifest = manifest;
    this.container = new BundleContainer(appContainer, (token) => this.#registered(token));
    const providers = ({ needs }: Definition): Definition[] =>
      definitions.filter((definition) => needs.some((need) => meets(definition, need)));
    this.#components = [...postOrder(definitions, providers).keys()].map(
      (definition) => new Component(definition, this),
    );
    this.#names = new Set(definitions.flatMap(({ needs }) => needs.flatMap(({ name, peer }) => (peer ? [] : [name]))));
  }

  async start(): Promise<void> {
    const { context, manifest } = this;
    const inWorker = manifest.isolation !== "none";
    context.onStop(async () => {
      const errors = await this.container.dispose();
      if (errors.length > 0) throw failed(manifest, "disposing its container failed", errors);
    });
    context.signal.addEventListener("abort", () => {
      this.isStopping = true;
    });
    if (!inWorker && this.#names.size > 0) {
      context.host.on("bundle", ({ type }) => type === "LAZY_ACTIVATION" && !this.isStopping && this.#wake());
    }
    await this.#wake();

    this.#starting = { changes: [], errors: [] };
    const { changes, errors } = this.#starting;
    for (const { supplies } of this.#components) for (const [{ peer }, supply] of supplies) if (!peer) supply.track();
    // Providers come first, and one at a time, so that none is made without an optional service that is about to come.
    for (const component of this.#components) await this.update(component);
    while (changes.length > 0) {
      await Promise.all(changes.splice(0));
      // A worker hears of its own services by message, and this call's answer comes after those.
      if (inWorker) await this.#wake();
    }
    this.#starting = undefined;
    throwAll(manifest, errors);
    this.#tellOfWaiting(inWorker);
  }

  /** Youngest first, which is before all that they hold. */
  async stop(): Promise<void> {
    const errors: unknown[] = [];
    for (const component of [...this.live].reverse()) await component.close().catch((error) => errors.push(error));
    throwAll(this.manifest, errors);
  }

  update(component: Component): Promise<void> {
    const starting = this.#starting;
    const adapted = component.adapt();
    if (!starting) return adapted;
    const change = adapted.catch((error: unknown) => void starting.errors.push(error));
    starting.changes.push(change);
    return change;
  }

  share(definition: Definition, object?: object): Promise<unknown> {
    const offer = { service: object, source: definition.name };
    const changes = this.#components
      .flatMap(({ supplies }) => [...supplies].filter(([{ peer }]) => peer === definition))
      .map(([, supply]) => (object ? supply.add(PEER, offer) : supply.remove(PEER)));
    return Promise.all(changes);
  }

  idle(): IdleComponent[] {
    return this.#components
      .filter((component) => !this.live.has(component))
      .map((component) => {
        const { name, provides } = component.definition;
        const root = this.#rootOf(component);
        const [need] = root.lacking;
        return { name, provides, awaits: need?.name, filter: need?.filter, failure: root.failure?.error };
      });
  }

  async #wake(): Promise<void> {
    await Promise.all([...this.#names].map((name) => this.context.services.wake(name)));
  }

  /** What one component puts into the container, another may be waiting for. */
  #registered(token: unknown): void {
    for (const component of this.#components) {
      if (this.live.has(component) || !component.definition.needs.some(({ name }) => name === token)) continue;
      this.update(component).catch((err: unknown) => this.context.log.error({ err }, messageOf(err)));
    }
  }

  /** The component that holds this one up, by way of those that it takes by class. */
  #rootOf(component: Component): Component {
    const peer = component.lacking[0]?.peer;
    const next = peer && this.#components.find(({ definition }) => definition === peer);
    return next ? this.#rootOf(next) : component;
  }

  #tellOfWaiting(inWorker: boolean): void {
    const waiting = this.#components.filter((component) => component.lacking.length > 0);
    const cleared = new Set<Component>();
    for (const component of waiting) this.#refuseCycles([component], waiting, cleared);
    for (const { name, awaits } of this.idle()) {
      if (awaits === undefined) continue;
      const why = inWorker ? "" : `: ${this.context.host.explain(awaits)}`;
      this.context.log.info({ component: name, service: awaits }, `component ${name} waits for ${awaits}${why}`);
    }
  }

  /** Throws if the last of `path` waits for a component that is on it. */
  #refuseCycles(path: readonly Component[], waiting: readonly Component[], cleared: Set<Component>): void {
    const last = path.at(-1) as Component;
    if (cleared.has(last)) return;
    const lacking = last.lacking;
    for (const other of waiting) {
      if (other === last || !lacking.some((need) => meets(other.definition, need))) continue;
      const longer = [...path, other];
      const names = longer.slice(path.indexOf(other)).map(({ definition }) => definition.name);
      if (path.includes(other)) throw cycle(this.manifest, names);
      this.#refuseCycles(longer, waiting, cleared);
    }
    cleared.add(last);
  }
}

function meets(definition: Definition, { peer, name, filter }: Need): boolean {
  return peer
    ? peer === definition
    : definition.provides.includes(name) && (filter?.matches(definition.properties ?? {}) ?? true);
}
