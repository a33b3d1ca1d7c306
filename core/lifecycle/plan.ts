import type { Source } from "../loader/types.js";
import { checkConfig } from "../manifest/config.js";
import type { Config } from "../manifest/types.js";
import { resolve, type World } from "../resolver/resolve.js";
import type { Change } from "./change.js";
import type { Kernel } from "./kernel.js";
import { NONE, type Unit } from "./unit.js";
import { unresolved } from "./unresolved.js";
import { type Shape, type Wiring, withImporters } from "./wiring.js";

/** A `Change`, in the host's own terms. */
export interface UnitChange extends Pick<Change, "install" | "config"> {
  readonly update?: ReadonlyMap<Unit, Source>;
  readonly uninstall?: readonly Unit[];
  readonly refresh?: readonly Unit[];
}

/** The bundles as they would be after a change. */
export class Plan {
  readonly world: World<Unit>;
  readonly #kernel: Kernel;
  readonly #wiring: Wiring;
  readonly #change: UnitChange;
  readonly #updates: ReadonlyMap<Unit, Source>;
  readonly #gone: ReadonlySet<Unit>;
  /** The bundles that lose their present revision. */
  readonly #affected: ReadonlySet<Unit>;

  constructor(kernel: Kernel, wiring: Wiring, change: UnitChange) {
    this.#kernel = kernel;
    this.#wiring = wiring;
    this.#change = change;
    this.#gone = new Set(change.uninstall?.filter(isInstalled));
    this.#updates = new Map(
      [...(change.update ?? NONE)].filter(([unit]) => isInstalled(unit) && !this.#gone.has(unit)),
    );
    const refreshed = change.refresh ?? NONE;
    this.#affected = withImporters([...this.#updates.keys(), ...this.#gone, ...refreshed]);
    const renamed = [...this.#updates].filter(([unit, { manifest }]) => manifest.name !== unit.manifest.name);
    this.world = {
      unfit: wiring.world.unfit,
      names: wiring.world.names,
      named: (name) => [
        ...kernel.catalog.named.get(name).filter((unit) => !this.#gone.has(unit) && this.#nameOf(unit) === name),
        ...renamed.filter(([, { manifest }]) => manifest.name === name).map(([unit]) => unit),
      ],
      manifest: (unit) => this.#sourceOf(unit).manifest,
      isResolved: (unit) => unit.revision !== undefined && !this.#affected.has(unit),
      prefers: (unit, provider) => unit.wires.includes(provider) && !refreshed.includes(unit),
    };
  }

  /** Whether a failure undoes the change. A plain uninstall always goes through. */
  get reversible(): boolean {
    return this.#updates.size > 0 || Boolean(this.#change.refresh?.length || this.#change.config?.size);
  }

  /** Whether the change may leave this bundle waiting: something that it needs may be among what is uninstalled. */
  mayStrand(unit: Unit): boolean {
    return this.#gone.size > 0 && !this.#updates.has(unit);
  }

  /** The new shape of every bundle that changes. Throws if one that runs now could not run then. */
  shapes(): Map<Unit, Shape> {
    for (const [unit, source] of this.#updates) this.#wiring.checkUnique(source, this.world, unit);
    const staying = [...this.#affected].filter((unit) => !this.#gone.has(unit));
    const roots = staying.filter((unit) => unit.revision || unit.wanted);
    const { wired, failed } = resolve(roots, this.world);
    for (const unit of roots) {
      if (wired.has(unit) || !isUp(unit) || this.mayStrand(unit)) continue;
      throw unresolved(unit, this.world, (other) => failed.get(other));
    }
    const linked = this.#wiring.link(wired, (unit) => this.#sourceOf(unit));
    const shapes = new Map<Unit, Shape>();
    for (const unit of new Set([...this.#affected, ...linked.keys()])) {
      const { revision, wires = NONE } = linked.get(unit) ?? {};
      const source = this.#sourceOf(unit);
      shapes.set(unit, { source, values: this.#valuesOf(unit), revision, wires, installed: !this.#gone.has(unit) });
    }
    for (const [name, values] of this.#change.config ?? NONE) {
      for (const unit of this.world.named(name)) {
        if (!shapes.has(unit)) shapes.set(unit, { ...this.#wiring.shapeOf(unit), values });
      }
    }
    for (const [unit, { source, values, installed }] of shapes) {
      const changed = values !== unit.values || (source !== unit.source && isUp(unit));
      if (installed && changed) checkConfig(source.manifest, values);
    }
    return shapes;
  }

  #sourceOf(unit: Unit): Source {
    return this.#updates.get(unit) ?? unit.source;
  }

  #nameOf(unit: Unit): string {
    return this.#sourceOf(unit).manifest.name;
  }

  #valuesOf(unit: Unit): Config {
    const name = this.#nameOf(unit);
    return (
      this.#change.config?.get(name) ??
      (name === unit.manifest.name ? unit.values : this.#kernel.environment.configOf(name))
    );
  }
}

function isInstalled(unit: Unit): boolean {
  return unit.state !== "UNINSTALLED";
}

/** Whether anybody would miss the bundle as it is now. */
export function isUp(unit: Unit): boolean {
  return unit.activation !== undefined || unit.sleeping;
}
