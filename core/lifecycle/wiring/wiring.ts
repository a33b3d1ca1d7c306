import type { BundleError } from "../../errors/bundle-error.js";
import type { Source } from "../../loader/types.js";
import type { Config } from "../../manifest/types.js";
import { compareVersions } from "../../manifest/version.js";
import { type Reason, type Resolution, resolve, type World } from "../../resolver/resolve.js";
import type { Steps, Task } from "../../tasks/task.js";
import { type BundleRecord, createRecord, NONE } from "../bundles/record.js";
import { LinkedRevision, type RevisionHooks } from "../bundles/revision.js";
import { duplicate, nameTaken } from "../explanations/failures.js";
import { type Trails, unresolved } from "../explanations/unresolved.js";
import type { HostState } from "../host-state.js";
import type { Bundle } from "../types.js";
import { unfit } from "./platform.js";
import { Unresolvable } from "./unresolvable.js";

/** What a bundle is to be. */
export interface Shape {
  readonly source: Source;
  readonly values: Config;
  readonly revision: LinkedRevision | undefined;
  readonly wires: readonly BundleRecord[];
  readonly installed: boolean;
}

export interface WiringHooks extends RevisionHooks {
  handle(bundle: BundleRecord): Bundle;
  /** A bundle that should run has been resolved, perhaps only because another needed it. */
  ready(bundle: BundleRecord): void;
  uninstalled(bundle: BundleRecord): void;
  /** A trusted bundle has come that has the name of this sandboxed one. */
  displace(bundle: BundleRecord, error: BundleError): void;
}

/** Which bundles are installed, and what each is wired to. Runs no bundle code but listeners. */
export class Wiring {
  /** The bundles that should run, are not resolved, and are not known to be unresolvable. */
  readonly waiting = new Set<BundleRecord>();
  readonly world: World<BundleRecord>;
  /** By name, the bundles whose wiring a transaction is changing, each with the end of that. Nothing is wired to them. */
  readonly frozen = new Map<string, Task>();
  /** The sources that running transactions will install, or may return to. */
  readonly reserved = new Set<readonly Source[]>();
  /** Grows whenever a bundle comes, goes or is wired. */
  edition = 0;
  readonly #state: HostState;
  readonly #hooks: WiringHooks;
  readonly #unresolvable: Unresolvable;
  /** What `reason` has found of the bundles that are not known to be unresolvable, since the last change. */
  #reasons = new Map<BundleRecord, Reason<BundleRecord> | undefined>();
  #trails: { readonly edition: number; readonly known: Trails } | undefined;
  /** Something has come or gone since every waiting bundle was last tried. */
  #changed = false;
  #lastId = 0;

  constructor(state: HostState, hooks: WiringHooks) {
    this.#state = state;
    this.#hooks = hooks;
    this.world = {
      named: (name) => state.catalog.named.get(name),
      names: () => (state.catalog.isSmall ? state.catalog.all().map((bundle) => bundle.manifest.name) : NONE),
      manifest: (bundle) => bundle.manifest,
      isResolved: (bundle) => bundle.revision !== undefined,
      knownFailure: (bundle) => this.#unresolvable.get(bundle),
      unfit,
    };
    this.#unresolvable = new Unresolvable(this.world, (bundle) => this.review(bundle));
  }

  /** Throws if another bundle of `world` has this name and version. A sandboxed bundle shares its name with none. */
  checkUnique({ manifest, sandbox }: Source, world: World<BundleRecord>, self?: BundleRecord): void {
    for (const other of world.named(manifest.name)) {
      if (other !== self && sandbox) throw nameTaken(manifest, other.source.location);
      if (other === self || other.source.sandbox || compareVersions(world.manifest(other), manifest) !== 0) continue;
      throw duplicate(manifest, other.source.location);
    }
  }

  install(source: Source, world: World<BundleRecord> = this.world, values?: Config): BundleRecord {
    const { catalog, events, environment } = this.#state;
    this.checkUnique(source, world);
    if (this.reserved.size > 0) this.#checkReserved(source);
    const bundle = createRecord(
      ++this.#lastId,
      source,
      values ?? environment.configOf(source.manifest.name),
      this.#hooks.handle,
    );
    catalog.add(bundle);
    this.#unresolvable.installed(bundle);
    this.#touch();
    events.emit("INSTALLED", bundle.handle);
    this.#claimName(bundle);
    return bundle;
  }

  /** The last step of an uninstall, after `commit` has taken the bundle out. */
  finishUninstall(bundle: BundleRecord): void {
    this.waiting.delete(bundle);
    bundle.uninstall();
    this.#hooks.uninstalled(bundle);
    this.#state.events.emit("UNINSTALLED", bundle.handle);
  }

  /** As `resolve`, but waits for the transactions that are in the way. */
  *resolveInTurn(roots: readonly BundleRecord[]): Steps {
    for (let frozen = this.resolve(roots); frozen; frozen = this.resolve(roots)) yield frozen;
  }

  /**
   * Resolves what it can of these bundles, with their providers and fragments. Those that are or need frozen bundles are
   * left for later, and it then gives the end of one such freeze.
   */
  resolve(roots: readonly BundleRecord[]): Task | undefined {
    const { catalog, events, environment } = this.#state;
    let frozen: Task | undefined;
    const resolved: BundleRecord[] = [];
    for (let next = roots.filter((bundle) => catalog.has(bundle)); next.length > 0; ) {
      const { wired } = this.#solve(next);
      frozen = this.#dropFrozen(wired) ?? frozen;
      const shapes = this.link(wired, (bundle) => bundle.source);
      for (const [bundle, { revision, wires }] of shapes) this.#attach(bundle, revision, wires);
      const fragments: BundleRecord[] = [];
      for (const bundle of shapes.keys()) {
        resolved.push(bundle);
        for (const fragment of catalog.fragments.get(bundle.manifest.name))
          if (!fragment.revision) fragments.push(fragment);
      }
      next = fragments;
    }
    for (const bundle of roots) this.review(bundle);
    if (resolved.length === 0) return frozen;
    this.#forgetReasons();
    for (const bundle of resolved) events.emit("RESOLVED", bundle.handle);
    environment.rewired(resolved);
    for (const bundle of resolved) if (bundle.wanted) this.#hooks.ready(bundle);
    return frozen;
  }

  /** As `resolve`, without the resolver where there is nothing to choose. */
  resolveOne(bundle: BundleRecord): Task | undefined {
    const { catalog, events, environment } = this.#state;
    const { name, requires, fragmentHost, singleton, platformFilter } = bundle.manifest;
    const hasChoices = requires.length > 0 || fragmentHost || singleton || platformFilter;
    if (hasChoices || catalog.fragments.get(name).length > 0 || this.frozen.has(name)) return this.resolve([bundle]);
    this.#attach(bundle, new LinkedRevision(bundle.handle, bundle.source, this.#hooks), NONE);
    events.emit("RESOLVED", bundle.handle);
    environment.rewired([bundle]);
    return undefined;
  }

  /** Counts the bundle among the waiting ones, or no longer. */
  review(bundle: BundleRecord): void {
    const installed = this.#state.catalog.has(bundle);
    if (installed && bundle.wanted && !bundle.revision && !this.#unresolvable.get(bundle)) this.waiting.add(bundle);
    else this.waiting.delete(bundle);
  }

  /** Tries the waiting bundles again, if that can make a difference. */
  retry(isMereInstall = false): void {
    if (!this.#changed || this.waiting.size === 0) return;
    if (!isMereInstall) this.#changed = false;
    this.resolve([...this.waiting].filter((bundle) => bundle.resolvesByItself || !isMereInstall));
  }

  /** Why the bundle cannot be resolved, if it cannot. */
  reason(bundle: BundleRecord): Reason<BundleRecord> | undefined {
    if (bundle.revision) return undefined;
    if (!this.#unresolvable.get(bundle) && !this.#reasons.has(bundle)) {
      const { wired, failed, hopeless } = this.#solve([bundle]);
      for (const one of wired.keys()) if (!this.#reasons.has(one)) this.#reasons.set(one, undefined);
      for (const [one, reason] of failed) if (!hopeless.has(one)) this.#reasons.set(one, reason);
    }
    return this.#unresolvable.get(bundle) ?? this.#reasons.get(bundle);
  }

  /** The error that follows `reason` down to its root. */
  unresolved(bundle: BundleRecord): BundleError {
    const { edition } = this.#unresolvable;
    if (this.#trails?.edition !== edition) this.#trails = { edition, known: new Map() };
    // An unresolvable bundle is kept so by others of its kind alone, so its trail lasts as long as they do.
    const known = this.reason(bundle) === this.#unresolvable.get(bundle) ? this.#trails.known : undefined;
    return unresolved(bundle, this.world, (other) => this.reason(other), known);
  }

  /** Makes revisions for bundles that are wired to each other, or to those that stay as they are. */
  link(
    wired: ReadonlyMap<BundleRecord, BundleRecord[]>,
    sourceOf: (bundle: BundleRecord) => Source,
  ): Map<BundleRecord, Linked> {
    const linked = new Map<BundleRecord, Linked>();
    for (const [bundle, wires] of wired) {
      linked.set(bundle, { revision: new LinkedRevision(bundle.handle, sourceOf(bundle), this.#hooks), wires });
    }
    for (const { revision, wires } of linked.values()) {
      if (wires.length === 0) continue;
      const providers = wires.map((bundle) => linked.get(bundle)?.revision ?? (bundle.revision as LinkedRevision));
      revision.wires = new Map(providers.map((provider) => [provider.source.manifest.name, provider]));
    }
    return linked;
  }

  /** Gives stopped bundles their new shapes, all at once. Returns the shapes that they had. */
  commit(shapes: ReadonlyMap<BundleRecord, Shape>, rollback = false): Map<BundleRecord, Shape> {
    const { catalog, events, environment } = this.#state;
    const before = new Map([...shapes.keys()].map((bundle) => [bundle, this.shapeOf(bundle)]));
    const rewired = [...shapes].filter(([bundle, shape]) => bundle.revision !== shape.revision);
    for (const [bundle] of rewired.toReversed()) if (bundle.revision) this.#detach(bundle);
    for (const [bundle, { source, values, installed }] of shapes) {
      const updated = source !== bundle.source;
      if (!installed) catalog.remove(bundle);
      else if (!catalog.has(bundle)) catalog.add(bundle);
      if (updated) catalog.reindex(bundle, () => bundle.replace(source, values));
      else bundle.replace(source, values);
      if (updated) events.emit("UPDATED", bundle.handle, rollback);
      if (updated && installed) this.#claimName(bundle);
    }
    for (const [bundle, { revision, wires }] of rewired) if (revision) this.#attach(bundle, revision, wires);
    this.#revise(before);
    this.#touch();
    for (const [bundle, { revision }] of rewired) if (revision) events.emit("RESOLVED", bundle.handle);
    environment.rewired(shapes.keys());
    return before;
  }

  shapeOf(bundle: BundleRecord): Shape {
    const { source, values, revision, wires } = bundle;
    return { source, values, revision, wires, installed: this.#state.catalog.has(bundle) };
  }

  #solve(roots: readonly BundleRecord[]): Resolution<BundleRecord> {
    const resolution = resolve(roots, this.world);
    for (const [bundle, reason] of resolution.hopeless) {
      this.#unresolvable.add(bundle, reason);
      this.waiting.delete(bundle);
    }
    return resolution;
  }

  /** Forgets why bundles were unresolvable, where a commit may have changed that. */
  #revise(before: ReadonlyMap<BundleRecord, Shape>): void {
    for (const [bundle, { source }] of before) {
      if (this.#state.catalog.has(bundle)) {
        this.#unresolvable.forget(bundle);
        this.#unresolvable.free(source.manifest.name);
        this.#unresolvable.free(bundle.manifest.name);
      } else this.#unresolvable.uninstalled(bundle);
    }
    for (const bundle of before.keys()) this.review(bundle);
  }

  #claimName({ source }: BundleRecord): void {
    const named = this.#state.catalog.named.get(source.manifest.name);
    for (const other of named.length > 1 && !source.sandbox ? named : NONE)
      if (other.source.sandbox) this.#hooks.displace(other, nameTaken(other.manifest, source.location));
  }

  #checkReserved({ manifest }: Source): void {
    for (const other of [...this.reserved].flat()) {
      const isSame = other.manifest.name === manifest.name && compareVersions(other.manifest, manifest) === 0;
      if (isSame) throw duplicate(manifest, other.location);
    }
  }

  /** Takes out the frozen bundles, and all that would be wired to one. */
  #dropFrozen(wired: Map<BundleRecord, BundleRecord[]>): Task | undefined {
    let found: Task | undefined;
    for (let size = this.frozen.size > 0 ? -1 : wired.size; size !== wired.size; ) {
      size = wired.size;
      for (const [bundle, wires] of wired) {
        const frozen = [bundle, ...wires].map(({ manifest }) => this.frozen.get(manifest.name)).find(Boolean);
        found ??= frozen;
        if (frozen || wires.some((wire) => !wire.revision && !wired.has(wire))) wired.delete(bundle);
      }
    }
    this.#changed ||= found !== undefined;
    return found;
  }

  #attach(bundle: BundleRecord, revision: LinkedRevision, wires: readonly BundleRecord[]): void {
    bundle.resolve(revision, wires);
    this.edition++;
    this.waiting.delete(bundle);
  }

  #detach(bundle: BundleRecord): void {
    bundle.unresolve();
    this.#state.events.emit("UNRESOLVED", bundle.handle);
  }

  #touch(): void {
    this.#changed = true;
    this.edition++;
    this.#forgetReasons();
  }

  #forgetReasons(): void {
    if (this.#reasons.size > 0) this.#reasons = new Map();
  }
}

interface Linked {
  readonly revision: LinkedRevision;
  readonly wires: readonly BundleRecord[];
}

/** These bundles, and all that import them, however indirectly; providers come first. */
export function withImporters(roots: Iterable<BundleRecord>): Set<BundleRecord> {
  const bundles = new Set(roots);
  for (const bundle of bundles) for (const importer of bundle.importers ?? NONE) bundles.add(importer);
  return bundles;
}
