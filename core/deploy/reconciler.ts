import { BundleError, displayPath } from "../errors/bundle-error.js";
import { duplicate } from "../lifecycle/explanations/failures.js";
import type { Bundle, Refusal } from "../lifecycle/types.js";
import type { Change, ChangeTarget } from "../lifecycle/updates/change.js";
import type { Source } from "../loader/types.js";
import type { Config, Manifest } from "../manifest/types.js";

/** What a location should hold: this source, or nothing. */
export interface Offer {
  readonly location: string;
  readonly source: Source | undefined;
  readonly stopped?: boolean;
}

/** What a bundle's config should be. */
export interface ConfigOffer {
  readonly name: string;
  config(): Config;
  /** Called once it is in effect. */
  applied(): void;
}

/** Changes that were saved together. */
export interface Batch {
  readonly offers: readonly (Offer | ConfigOffer)[];
  /** Names of bundles whose config is back to what is in effect. */
  readonly withdrawn: readonly string[];
  /** Locations whose manifest or archive is broken. */
  readonly unreadable: ReadonlyMap<string, BundleError>;
}

/** An offer that has not yet taken effect. */
interface Step {
  readonly name: string;
  readonly offer: Offer | ConfigOffer;
  /** Why it waits for more than the next transaction. */
  refusal?: { readonly culprit: string | undefined; readonly lacking: boolean; readonly mates: ReadonlySet<string> };
  /** Why it was last refused. */
  error?: BundleError;
  /** What last kept it from taking effect: that error, or one of a step that was saved with it. */
  obstacle?: BundleError;
  duplicate?: boolean;
}

/** Codes of refusals that another bundle's arrival, or the next start, can cure. */
const LACKING = new Set(["UNRESOLVED", "SERVICE_AWAITED", "SERVICE_NOT_FOUND", "UPDATE_INTERRUPTED"]);

/**
 * Turns offers into transactions, and remembers those that were refused. Steps that were only undone with a broken one
 * go with the next transaction. The broken one is tried again only when something changes that might cure it, since
 * each try stops bundles that are running.
 */
export class Reconciler {
  readonly #target: ChangeTarget;
  readonly #isOvertaken: (location: string) => boolean;
  readonly #bundles = new Map<string, Bundle>();
  /** By location, or `config:<name>`. */
  readonly #steps = new Map<string, Step>();
  readonly #unreadable = new Map<string, BundleError>();
  #queue: Promise<unknown> = Promise.resolve();

  /** `isOvertaken` says whether a location has changed again, which makes its failure old news. */
  constructor(target: ChangeTarget, isOvertaken: (location: string) => boolean) {
    this.#target = target;
    this.#isOvertaken = isOvertaken;
  }

  /** The bundle that was deployed from this location, if it is still installed. */
  bundleAt(location: string): Bundle | undefined {
    const bundle = this.#bundles.get(location);
    return bundle?.state === "UNINSTALLED" ? undefined : bundle;
  }

  /** Stops looking after the bundle at this location, which stays installed. */
  release(location: string): void {
    this.#bundles.delete(location);
  }

  locationOf(bundle: Bundle): string | undefined {
    for (const [location, deployed] of this.#bundles) if (deployed === bundle) return location;
    return undefined;
  }

  /** What lies at the location and has not taken effect. */
  offeredAt(location: string): Source | undefined {
    const offer = this.#steps.get(location)?.offer;
    return offer && "source" in offer ? offer.source : undefined;
  }

  /** All that has not taken effect. */
  offered(): Source[] {
    return [...this.#steps.keys()].flatMap((location) => this.offeredAt(location) ?? []);
  }

  lacksPackage(location: string): boolean {
    let error: unknown = this.#steps.get(location)?.error ?? this.bundleAt(location)?.problem;
    while (error instanceof BundleError && error.code !== "IMPORT_NOT_REQUIRED") error = error.cause;
    return error instanceof BundleError;
  }

  locations(): string[] {
    return [...this.#bundles.keys()];
  }

  refusals(): Refusal[] {
    const steps = [...this.#steps.values()].flatMap(({ name, offer, obstacle }) => {
      const bundle =
        "config" in offer ? this.#target.bundles().find((one) => one.name === name) : this.bundleAt(offer.location);
      return obstacle ? [{ name: bundle?.name ?? name, bundle, error: obstacle }] : [];
    });
    return [...[...this.#unreadable].map(([location, error]) => this.refusalAt(location, error)), ...steps];
  }

  refusalAt(location: string, error: BundleError): Refusal {
    const bundle = this.bundleAt(location);
    return { name: bundle?.name ?? error.bundle ?? displayPath(location), bundle, error };
  }

  /** Runs one transaction, after those before it. */
  submit({ offers, withdrawn, unreadable }: Batch): Promise<void> {
    return this.#enqueue(async () => {
      for (const offer of offers) this.#unreadable.delete(keyOf(offer));
      for (const [location, error] of unreadable) {
        this.#steps.delete(location);
        this.#unreadable.set(location, error);
      }
      const fresh = offers.flatMap((offer) => this.#accept(offer));
      const undone = withdrawn.flatMap((name) => this.#take(configKey(name)));
      const changed = [...fresh, ...undone];
      // An update that cannot even be read fails its transaction like any other.
      const [, obstacle] = [...unreadable].find(([location]) => this.bundleAt(location)) ?? [];
      for (const step of fresh) step.obstacle = obstacle;
      if (changed.length === 0 || obstacle) return;
      const isFresh = new Set(fresh);
      const old = [...this.#steps.values()].filter((step) => !isFresh.has(step) && mayPass(step, changed));
      await this.#attempt(fresh, old);
    });
  }

  /** Tries again what was refused for lack of a bundle or a service. */
  retry(): Promise<void> {
    return this.#enqueue(async () => {
      const steps = [...this.#steps.values()];
      if (!steps.some(({ refusal }) => refusal?.lacking)) return;
      const old = steps.filter(({ refusal, duplicate }) => refusal?.lacking ?? !duplicate);
      await this.#attempt([], old);
    });
  }

  /** Drops the refused code of a bundle that an operator has since updated or uninstalled. */
  overrule(name: string): void {
    for (const [location, step] of this.#steps) {
      if ((step.refusal || (step.obstacle && !step.duplicate)) && step.name === name && manifestOf(step))
        this.#steps.delete(location);
    }
    for (const location of this.#unreadable.keys())
      if (this.#bundles.get(location)?.name === name) this.#unreadable.delete(location);
  }

  async idle(): Promise<void> {
    await this.#queue;
  }

  #enqueue(task: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(task);
    this.#queue = done.catch(() => {});
    return done;
  }

  #take(key: string): Step[] {
    const step = this.#steps.get(key);
    this.#steps.delete(key);
    return step ? [step] : [];
  }

  #accept(offer: Offer | ConfigOffer): Step[] {
    const name = "config" in offer ? offer.name : (offer.source?.manifest.name ?? this.bundleAt(offer.location)?.name);
    if (name === undefined) {
      this.#steps.delete(keyOf(offer));
      return [];
    }
    const step = { name, offer };
    this.#steps.set(keyOf(offer), step);
    return [step];
  }

  async #attempt(fresh: readonly Step[], old: readonly Step[]): Promise<void> {
    const steps = [...fresh, ...old];
    if (steps.length === 0) return;
    try {
      await this.#apply(steps);
    } catch (thrown) {
      const error = thrown as BundleError;
      for (const step of steps) if (!step.refusal && !step.duplicate) step.obstacle = error;
      const suspects = this.#suspects(steps, error.bundle);
      const oldSuspects = old.filter((step) => suspects.includes(step));
      // An old step that fails again says nothing new, and must not take the fresh ones with it.
      const isOldFault = oldSuspects.length > 0;
      const isKnown = oldSuspects.some(
        (step) => step.refusal && step.refusal.culprit === error.bundle && step.error?.code !== "UPDATE_INTERRUPTED",
      );
      // Where the fault is a dependent's, any of the steps that were tried together may have caused it.
      const isOwn = suspects.some(({ name }) => name === error.bundle);
      const mates = new Set(isOwn ? [] : steps.map(({ name }) => name));
      for (const step of isOldFault ? oldSuspects : suspects) {
        step.refusal = { culprit: error.bundle, lacking: isLack(error), mates };
        step.error = step.obstacle = error;
      }
      const isOvertaken = suspects.some(({ offer }) => "location" in offer && this.#isOvertaken(offer.location));
      if (!isKnown && !isOvertaken) this.#target.report(error);
      const rest = old.filter((step) => !oldSuspects.includes(step));
      if (isOldFault) await this.#attempt(fresh, rest);
    }
  }

  /** The culprit's own steps; or, where it is only a dependent, those that it imports; or else all. */
  #suspects(steps: readonly Step[], culprit: string | undefined): readonly Step[] {
    const own = steps.filter(({ name }) => name === culprit);
    if (own.length > 0) return own;
    const reached = new Set(this.#target.bundles().filter(({ name }) => name === culprit));
    for (const bundle of reached) for (const wire of bundle.wires) reached.add(wire);
    const names = new Set([...reached].map(({ name }) => name));
    const imported = steps.filter(({ name }) => names.has(name));
    return imported.length > 0 ? imported : steps;
  }

  async #apply(steps: readonly Step[]): Promise<void> {
    const offers = steps.flatMap(({ offer }) => ("config" in offer ? [] : [offer]));
    const configs = steps.flatMap(({ offer }) => ("config" in offer ? [offer] : []));
    const { change, updated } = this.#changeFor(offers);
    const config = new Map(configs.map(({ name, config }) => [name, config()]));
    const installed = await this.#target.apply({ ...change, config });

    for (const { location } of offers) this.#bundles.delete(location);
    for (const [location, bundle] of updated) this.#bundles.set(location, bundle);
    const bySource = new Map(installed.map((bundle) => [bundle.location, bundle]));
    for (const { location, source } of offers) {
      const bundle = source && bySource.get(source.location);
      if (bundle) this.#bundles.set(location, bundle);
    }
    for (const step of steps) {
      const { offer } = step;
      if ("config" in offer) offer.applied();
      step.refusal = undefined;
      step.duplicate = !("config" in offer) && offer.source !== undefined && !this.#bundles.has(offer.location);
      if (step.duplicate) step.obstacle = duplicate(manifestOf(step) as Manifest, undefined);
      else this.#steps.delete(keyOf(offer));
    }
  }

  #changeFor(offers: readonly Offer[]): { change: Change; updated: Map<string, Bundle> } {
    const update = new Map<Bundle, Source>();
    const updated = new Map<string, Bundle>();
    const leaving = new Set<Bundle>();
    const arriving = new Set<Offer & { source: Source }>();
    const pair = (bundle: Bundle, location: string, source: Source): void => {
      update.set(bundle, source);
      updated.set(location, bundle);
    };
    const trusted = new Set(offers.map(({ source }) => (source?.sandbox ? undefined : source?.manifest.name)));
    for (const offer of offers) {
      const { location, source } = offer;
      const bundle = this.bundleAt(location);
      // It is about to lose its name, and its update would take the trusted bundle down with it.
      if (source?.sandbox && bundle?.name === source.manifest.name && trusted.has(bundle.name)) continue;
      if (bundle && source?.manifest.name === bundle.name) pair(bundle, location, source);
      else {
        if (bundle) leaving.add(bundle);
        if (source) arriving.add({ ...offer, source });
      }
    }
    // One that leaves while its name arrives elsewhere was renamed, or swapped for another version.
    for (const sameVersion of [true, false]) {
      for (const bundle of leaving) {
        const heir = [...arriving].find(
          ({ source: { manifest } }) =>
            manifest.name === bundle.name && (!sameVersion || manifest.version === bundle.version),
        );
        if (!heir) continue;
        pair(bundle, heir.location, heir.source);
        leaving.delete(bundle);
        arriving.delete(heir);
      }
    }
    // A trusted bundle has the first claim to its name.
    const install = [...arriving].sort((a, b) => Number(!!a.source.sandbox) - Number(!!b.source.sandbox));
    return { change: { install, update, uninstall: [...leaving] }, updated };
  }
}

function configKey(name: string): string {
  return `config:${name}`;
}

/** An activator that asks for a missing service fails with that as its cause. */
function isLack({ code, cause }: BundleError): boolean {
  return LACKING.has(code) || (cause instanceof BundleError && LACKING.has(cause.code));
}

function keyOf(offer: Offer | ConfigOffer): string {
  return "config" in offer ? configKey(offer.name) : offer.location;
}

function manifestOf({ offer }: Step): Manifest | undefined {
  return "config" in offer ? undefined : offer.source?.manifest;
}

/** Whether these changes give an old step a new chance. */
function mayPass(step: Step, changed: readonly Step[]): boolean {
  const { name, refusal } = step;
  const manifest = manifestOf(step);
  if (step.duplicate) {
    return changed.some((other) => other.name === name && manifestOf(other)?.version !== manifest?.version);
  }
  if (!refusal || refusal.lacking) return true;
  return changed.some(
    (other) => other.name === refusal.culprit || refusal.mates.has(other.name) || needs(manifest, manifestOf(other)),
  );
}

function needs(consumer: Manifest | undefined, provider: Manifest | undefined): boolean {
  if (!consumer || !provider) return false;
  return (
    consumer.requires.some(({ name }) => name === provider.name) ||
    consumer.services.requires.some((service) => provider.services.provides.includes(service))
  );
}
