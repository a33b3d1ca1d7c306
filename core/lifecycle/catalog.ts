import { compareVersions, inRange } from "../manifest/version.js";
import { NONE, type Unit } from "./unit.js";

/** More providers or consumers of one name than this are waited for as a group, lest each wait for each. */
export const CROWD = 8;

const SMALL = 300;

class UnitIndex {
  readonly #units = new Map<string, Unit[]>();

  /** Oldest first. The live list: do not hold on to it. */
  get(key: string): readonly Unit[] {
    return this.#units.get(key) ?? NONE;
  }

  add(key: string, unit: Unit): void {
    this.#units.get(key)?.push(unit) ?? this.#units.set(key, [unit]);
  }

  remove(key: string, unit: Unit): void {
    const units = this.#units.get(key);
    if (units && units.length > 1) units.splice(units.lastIndexOf(unit), 1);
    else this.#units.delete(key);
  }
}

/** The installed bundles, indexed by what their manifests say. */
export class Catalog {
  readonly units = new Map<number, Unit>();
  readonly named = new UnitIndex();
  readonly located = new UnitIndex();
  /** By the name of a service that they declare. */
  readonly providers = new UnitIndex();
  readonly consumers = new UnitIndex();
  /** By the name of their host. */
  readonly fragments = new UnitIndex();

  /** Whether each name that is missing can be compared with all that there are, to suggest the one that was meant. */
  get isSmall(): boolean {
    return this.units.size <= SMALL;
  }

  add(unit: Unit): void {
    this.units.set(unit.id, unit);
    this.#index(unit, "add");
  }

  /** False from the moment that an uninstall takes the bundle out, which is before it is UNINSTALLED. */
  has(unit: Unit): boolean {
    return this.units.has(unit.id);
  }

  remove(unit: Unit): void {
    if (this.units.delete(unit.id)) this.#index(unit, "remove");
  }

  /** Runs `change`, which gives the unit another source. */
  reindex(unit: Unit, change: () => void): void {
    this.#index(unit, "remove");
    change();
    this.#index(unit, "add");
  }

  all(): Unit[] {
    return [...this.units.values()].sort((a, b) => a.id - b.id);
  }

  highest(name: string, range?: string): Unit | undefined {
    const units = this.named.get(name).filter((unit) => range === undefined || inRange(unit.manifest, range));
    return units.sort((a, b) => compareVersions(b.manifest, a.manifest))[0];
  }

  #index(unit: Unit, action: "add" | "remove"): void {
    const { name, services, fragmentHost } = unit.manifest;
    this.named[action](name, unit);
    if (unit.source.location !== undefined) this.located[action](unit.source.location, unit);
    if (fragmentHost) this.fragments[action](fragmentHost.name, unit);
    for (const service of services.provides) this.providers[action](service, unit);
    for (const service of services.requires) this.consumers[action](service, unit);
  }
}
