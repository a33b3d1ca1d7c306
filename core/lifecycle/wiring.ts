import type { BundleError } from "../errors/bundle-error.js";
import type { Source } from "../loader/types.js";
import type { Config } from "../manifest/types.js";
import { compareVersions } from "../manifest/version.js";
import { type Reason, type Resolution, resolve, type World } from "../resolver/resolve.js";
import type { Steps, Task } from "../tasks/scheduler.js";
import { duplicate } from "./failures.js";
import { Impasses } from "./impasses.js";
import type { Kernel } from "./kernel.js";
import { unfit } from "./platform.js";
import type { Bundle } from "./types.js";
import { LinkedRevision, NONE, type RevisionHooks, Unit } from "./unit.js";
import { type Trails, unresolved } from "./unresolved.js";

/** What a bundle is to be. */
export interface Shape {
  readonly source: Source;
  readonly values: Config;
  readonly revision: LinkedRevision | undefined;
  readonly wires: readonly Unit[];
  readonly installed: boolean;
}

export interface WiringHooks extends RevisionHooks {
  handle(unit: Unit): Bundle;
  /** A bundle that should run has been resolved, perhaps only because another needed it. */
  ready(unit: Unit): void;
}

/** Which bundles are installed, and what each is wired to. Runs no bundle code but listeners. */
export class Wiring {
  /** The bundles that should run, are not resolved, and are not known to be at an impasse. */
  readonly waiting = new Set<Unit>();
  readonly world: World<Unit>;
  /** Set while a transaction relies on the wiring staying as it is. */
  frozen: Task | undefined;
  readonly #kernel: Kernel;
  readonly #hooks: WiringHooks;
  readonly #impasses: Impasses;
  /** What `reason` has found of the bundles that are at no impasse, since the last change. */
  #reasons = new Map<Unit, Reason<Unit> | undefined>();
  #trails: { readonly edition: number; readonly known: Trails } | undefined;
  /** Something has come or gone since every waiting bundle was last tried. */
  #changed = false;
  #lastId = 0;

  constructor(kernel: Kernel, hooks: WiringHooks) {
    this.#kernel = kernel;
    this.#hooks = hooks;
    this.world = {
      named: (name) => kernel.catalog.named.get(name),
      names: () => (kernel.catalog.isSmall ? kernel.catalog.all().map((unit) => unit.manifest.name) : NONE),
      manifest: (unit) => unit.manifest,
      isResolved: (unit) => unit.revision !== undefined,
      knownFailure: (unit) => this.#impasses.get(unit),
      unfit,
    };
    this.#impasses = new Impasses(this.world, (unit) => this.review(unit));
  }

  /** Throws if another bundle of `world` has this name and version. */
  checkUnique({ manifest }: Source, world: World<Unit>, self?: Unit): void {
    for (const other of world.named(manifest.name)) {
      if (other === self || compareVersions(world.manifest(other), manifest) !== 0) continue;
      throw duplicate(manifest, other.source.location);
    }
  }

  install(source: Source, world: World<Unit> = this.world, values?: Config): Unit {
    const { catalog, events, environment } = this.#kernel;
    this.checkUnique(source, world);
    const unit = new Unit(
      ++this.#lastId,
      source,
      values ?? environment.configOf(source.manifest.name),
      this.#hooks.handle,
    );
    catalog.add(unit);
    this.#impasses.installed(unit);
    this.#touch();
    events.emit("INSTALLED", unit.handle);
    return unit;
  }

  /** The last step of an uninstall, after `commit` has taken the bundle out. */
  bury(unit: Unit): void {
    this.waiting.delete(unit);
    unit.state = "UNINSTALLED";
    unit.wanted = unit.failure = undefined;
    this.#kernel.events.emit("UNINSTALLED", unit.handle);
  }

  *thaw(): Steps {
    while (this.frozen) yield this.frozen;
  }

  /** Resolves what it can of these bundles, with their providers and fragments. */
  resolve(roots: readonly Unit[]): void {
    const { catalog, events, environment } = this.#kernel;
    const resolved: Unit[] = [];
    for (let next = roots.filter((unit) => catalog.has(unit)); next.length > 0; ) {
      const shapes = this.link(this.#solve(next).wired, (unit) => unit.source);
      for (const [unit, { revision, wires }] of shapes) this.#attach(unit, revision, wires);
      const fragments: Unit[] = [];
      for (const unit of shapes.keys()) {
        resolved.push(unit);
        for (const fragment of catalog.fragments.get(unit.manifest.name))
          if (!fragment.revision) fragments.push(fragment);
      }
      next = fragments;
    }
    for (const unit of roots) this.review(unit);
    if (resolved.length === 0) return;
    this.#forgetReasons();
    for (const unit of resolved) events.emit("RESOLVED", unit.handle);
    environment.rewired(resolved);
    for (const unit of resolved) if (unit.wanted) this.#hooks.ready(unit);
  }

  /** As `resolve`, without the resolver where there is nothing to choose. */
  resolveOne(unit: Unit): void {
    const { catalog, events, environment } = this.#kernel;
    const { name, requires, fragmentHost, singleton, platformFilter } = unit.manifest;
    if (requires.length > 0 || fragmentHost || singleton || platformFilter || catalog.fragments.get(name).length > 0) {
      this.resolve([unit]);
      return;
    }
    this.#attach(unit, new LinkedRevision(unit, unit.source, this.#hooks), NONE);
    events.emit("RESOLVED", unit.handle);
    environment.rewired([unit]);
  }

  /** Counts the bundle among the waiting ones, or no longer. */
  review(unit: Unit): void {
    const installed = this.#kernel.catalog.has(unit);
    if (installed && unit.wanted && !unit.revision && !this.#impasses.get(unit)) this.waiting.add(unit);
    else this.waiting.delete(unit);
  }

  /** Tries the waiting bundles again, if that can make a difference. */
  retry(insistentOnly = false): void {
    if (!this.#changed || this.waiting.size === 0 || this.frozen) return;
    if (!insistentOnly) this.#changed = false;
    this.resolve([...this.waiting].filter((unit) => unit.insistent || !insistentOnly));
  }

  /** Why the bundle cannot be resolved, if it cannot. */
  reason(unit: Unit): Reason<Unit> | undefined {
    if (unit.revision) return undefined;
    if (!this.#impasses.get(unit) && !this.#reasons.has(unit)) {
      const { wired, failed, hopeless } = this.#solve([unit]);
      for (const one of wired.keys()) if (!this.#reasons.has(one)) this.#reasons.set(one, undefined);
      for (const [one, reason] of failed) if (!hopeless.has(one)) this.#reasons.set(one, reason);
    }
    return this.#impasses.get(unit) ?? this.#reasons.get(unit);
  }

  /** The error that follows `reason` down to its root. */
  unresolved(unit: Unit): BundleError {
    const { edition } = this.#impasses;
    if (this.#trails?.edition !== edition) this.#trails = { edition, known: new Map() };
    // An impasse rests on impasses alone, so its trail lasts as long as they do.
    const known = this.reason(unit) === this.#impasses.get(unit) ? this.#trails.known : undefined;
    return unresolved(unit, this.world, (other) => this.reason(other), known);
  }

  /** Makes revisions for bundles that are wired to each other, or to those that stay as they are. */
  link(wired: ReadonlyMap<Unit, Unit[]>, sourceOf: (unit: Unit) => Source): Map<Unit, Linked> {
    const linked = new Map<Unit, Linked>();
    for (const [unit, wires] of wired) {
      linked.set(unit, { revision: new LinkedRevision(unit, sourceOf(unit), this.#hooks), wires });
    }
    for (const { revision, wires } of linked.values()) {
      if (wires.length === 0) continue;
      const providers = wires.map((unit) => linked.get(unit)?.revision ?? (unit.revision as LinkedRevision));
      revision.wires = new Map(providers.map((provider) => [provider.source.manifest.name, provider]));
    }
    return linked;
  }

  /** Gives stopped bundles their new shapes, all at once. Returns the shapes that they had. */
  commit(shapes: ReadonlyMap<Unit, Shape>, rollback = false): Map<Unit, Shape> {
    const { catalog, events, environment } = this.#kernel;
    const before = new Map([...shapes.keys()].map((unit) => [unit, this.shapeOf(unit)]));
    const rewired = [...shapes].filter(([unit, shape]) => unit.revision !== shape.revision);
    for (const [unit] of rewired.toReversed()) if (unit.revision) this.#detach(unit);
    for (const [unit, { source, values, installed }] of shapes) {
      const updated = source !== unit.source;
      if (!installed) catalog.remove(unit);
      else if (!catalog.has(unit)) catalog.add(unit);
      if (updated) catalog.reindex(unit, () => unit.replace(source, values));
      else unit.replace(source, values);
      if (updated) events.emit("UPDATED", unit.handle, rollback);
    }
    for (const [unit, { revision, wires }] of rewired) if (revision) this.#attach(unit, revision, wires);
    this.#revise(before);
    this.#touch();
    for (const [unit, { revision }] of rewired) if (revision) events.emit("RESOLVED", unit.handle);
    environment.rewired(shapes.keys());
    return before;
  }

  shapeOf(unit: Unit): Shape {
    const { source, values, revision, wires } = unit;
    return { source, values, revision, wires, installed: this.#kernel.catalog.has(unit) };
  }

  #solve(roots: readonly Unit[]): Resolution<Unit> {
    const resolution = resolve(roots, this.world);
    for (const [unit, reason] of resolution.hopeless) {
      this.#impasses.add(unit, reason);
      this.waiting.delete(unit);
    }
    return resolution;
  }

  /** Drops the impasses that a commit may have ended. */
  #revise(before: ReadonlyMap<Unit, Shape>): void {
    for (const [unit, { source }] of before) {
      if (this.#kernel.catalog.has(unit)) {
        this.#impasses.forget(unit);
        this.#impasses.free(source.manifest.name);
        this.#impasses.free(unit.manifest.name);
      } else this.#impasses.uninstalled(unit);
    }
    for (const unit of before.keys()) this.review(unit);
  }

  #attach(unit: Unit, revision: LinkedRevision, wires: readonly Unit[]): void {
    unit.revision = revision;
    unit.wires = wires;
    unit.state = "RESOLVED";
    unit.insistent = true;
    this.waiting.delete(unit);
    for (const provider of wires) {
      provider.importers ??= new Set();
      provider.importers.add(unit);
    }
  }

  #detach(unit: Unit): void {
    for (const provider of unit.wires) provider.importers?.delete(unit);
    unit.revision = undefined;
    unit.wires = NONE;
    unit.state = "INSTALLED";
    this.#kernel.events.emit("UNRESOLVED", unit.handle);
  }

  #touch(): void {
    this.#changed = true;
    this.#forgetReasons();
  }

  #forgetReasons(): void {
    if (this.#reasons.size > 0) this.#reasons = new Map();
  }
}

interface Linked {
  readonly revision: LinkedRevision;
  readonly wires: readonly Unit[];
}

/** These bundles, and all that import them, however indirectly; providers come first. */
export function withImporters(roots: Iterable<Unit>): Set<Unit> {
  const units = new Set(roots);
  for (const unit of units) for (const importer of unit.importers ?? NONE) units.add(importer);
  return units;
}
