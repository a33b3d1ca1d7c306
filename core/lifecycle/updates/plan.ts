import type { Source } from "../../loader/types.js";
import { checkConfig } from "../../manifest/config.js";
import type { Config } from "../../manifest/types.js";
import { resolve, type World } from "../../resolver/resolve.js";
import { type BundleRecord, NONE } from "../bundles/record.js";
import { unresolved } from "../explanations/unresolved.js";
import type { HostState } from "../host-state.js";
import { keepersOf } from "../start-stop/dependents.js";
import type { Shape, Wiring } from "../wiring/wiring.js";
import type { RecordChange } from "./change.js";
import { canOverlap } from "./overlap.js";

type Wired = ReadonlyMap<BundleRecord, readonly BundleRecord[]>;

/** The bundles as they would be after a change. */
export class Plan {
  readonly world: World<BundleRecord>;
  readonly #state: HostState;
  readonly #wiring: Wiring;
  readonly #change: RecordChange;
  readonly #updates: ReadonlyMap<BundleRecord, Source>;
  readonly #gone: ReadonlySet<BundleRecord>;
  /** The bundles that lose their present revision. */
  readonly #affected: ReadonlySet<BundleRecord>;
  /** The installed bundles that get a new config. */
  readonly #configured: readonly BundleRecord[];
  /** What `shapes` was made from. */
  #basis: { readonly edition: number; readonly wired: Wired } | undefined;

  constructor(state: HostState, wiring: Wiring, change: RecordChange) {
    this.#state = state;
    this.#wiring = wiring;
    this.#change = change;
    this.#gone = new Set(change.uninstall?.filter(isInstalled));
    this.#updates = new Map(
      [...(change.update ?? NONE)].filter(([bundle]) => isInstalled(bundle) && !this.#gone.has(bundle)),
    );
    const refreshed = change.refresh ?? NONE;
    this.#configured = [...(change.config?.keys() ?? NONE)].flatMap((name) => state.catalog.named.get(name));
    this.#affected = this.#findAffected();
    const renamed = [...this.#updates].filter(([bundle, { manifest }]) => manifest.name !== bundle.manifest.name);
    this.world = {
      unfit: wiring.world.unfit,
      names: wiring.world.names,
      named: (name) => [
        ...state.catalog.named.get(name).filter((bundle) => !this.#gone.has(bundle) && this.#nameOf(bundle) === name),
        ...renamed.filter(([, { manifest }]) => manifest.name === name).map(([bundle]) => bundle),
      ],
      manifest: (bundle) => this.#sourceOf(bundle).manifest,
      isResolved: (bundle) => bundle.revision !== undefined && !this.#affected.has(bundle),
      prefers: (bundle, provider) => bundle.wires.includes(provider) && !refreshed.includes(bundle),
    };
  }

  /** Whether a failure undoes the change. A plain uninstall always goes through. */
  get reversible(): boolean {
    const { refresh, config, triesInstalls } = this.#change;
    return this.#updates.size > 0 || Boolean(refresh?.length || config?.size || triesInstalls);
  }

  /** Whether the change may leave this bundle waiting: something that it needs may be among what is uninstalled. */
  mayStrand(bundle: BundleRecord): boolean {
    return this.#gone.size > 0 && !this.#updates.has(bundle);
  }

  /** The new shape of every bundle that changes. Throws if one that runs now could not run then. */
  shapes(): Map<BundleRecord, Shape> {
    const wired = this.#resolve();
    this.#basis = { edition: this.#wiring.edition, wired };
    const linked = this.#wiring.link(wired, (bundle) => this.#sourceOf(bundle));
    const shapes = new Map<BundleRecord, Shape>();
    for (const bundle of new Set([...this.#affected, ...linked.keys()])) {
      const { revision, wires = NONE } = linked.get(bundle) ?? {};
      const source = this.#sourceOf(bundle);
      shapes.set(bundle, {
        source,
        values: this.#valuesOf(bundle),
        revision,
        wires,
        installed: !this.#gone.has(bundle),
      });
    }
    for (const [name, values] of this.#change.config ?? NONE) {
      for (const bundle of this.world.named(name)) {
        if (!shapes.has(bundle)) shapes.set(bundle, { ...this.#wiring.shapeOf(bundle), values });
      }
    }
    for (const [bundle, { source, values, installed }] of shapes) {
      const changed = values !== bundle.values || (source !== bundle.source && bundle.isUp);
      if (installed && changed) checkConfig(source.manifest, values);
    }
    return shapes;
  }

  /** Whether the same change would still come to the same shapes. Throws as `shapes` does. */
  isStillRight(): boolean {
    if (!this.#basis || this.#basis.edition === this.#wiring.edition) return true;
    const now = new Plan(this.#state, this.#wiring, this.#change);
    return now.#outlineOf(now.#resolve()) === this.#outlineOf(this.#basis.wired);
  }

  /** Two activations cannot share a revision's modules and timers, so a bundle that overlaps always gets a new one. */
  #findAffected(): Set<BundleRecord> {
    const { refresh = NONE } = this.#change;
    const affected = new Set([
      ...this.#updates.keys(),
      ...this.#gone,
      ...refresh,
      ...this.#configured.filter(canOverlap),
    ]);
    for (const bundle of affected) {
      const keepers = bundle.activation && canOverlap(bundle) ? keepersOf(this.#state, bundle.activation, true) : NONE;
      for (const other of [...(bundle.importers ?? NONE), ...keepers.filter(canOverlap)]) affected.add(other);
    }
    return affected;
  }

  #resolve(): Map<BundleRecord, BundleRecord[]> {
    for (const [bundle, source] of this.#updates) this.#wiring.checkUnique(source, this.world, bundle);
    const roots = [...this.#affected].filter((bundle) => !this.#gone.has(bundle) && (bundle.revision || bundle.wanted));
    const { wired, failed } = resolve(roots, this.world);
    for (const bundle of roots) {
      if (wired.has(bundle) || !bundle.isUp || this.mayStrand(bundle)) continue;
      throw unresolved(bundle, this.world, (other) => failed.get(other));
    }
    return wired;
  }

  #outlineOf(wired: Wired): string {
    const lists = [[...this.#affected], this.#configured, ...[...wired].map(([bundle, wires]) => [bundle, ...wires])];
    return lists.map((list) => list.map(({ id }) => id).join()).join(" ");
  }

  #sourceOf(bundle: BundleRecord): Source {
    return this.#updates.get(bundle) ?? bundle.source;
  }

  #nameOf(bundle: BundleRecord): string {
    return this.#sourceOf(bundle).manifest.name;
  }

  #valuesOf(bundle: BundleRecord): Config {
    const name = this.#nameOf(bundle);
    return (
      this.#change.config?.get(name) ??
      (name === bundle.manifest.name ? bundle.values : this.#state.environment.configOf(name))
    );
  }
}

function isInstalled(bundle: BundleRecord): boolean {
  return bundle.state !== "UNINSTALLED";
}
