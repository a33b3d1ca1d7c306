import { candidatesFor, type Reason, requirementsOf, type World } from "../resolver/resolve.js";
import { NONE, type Unit } from "./unit.js";

/**
 * The bundles that cannot resolve, whichever others do. Each is remembered until the bundles of the name that it is
 * stuck on change, so that an install costs the same however many wait.
 */
export class Impasses {
  /** Grows whenever a reason changes or goes. */
  edition = 0;
  readonly #reasons = new Map<Unit, { readonly reason: Reason<Unit>; readonly name: string }>();
  readonly #stuckOn = new Map<string, Set<Unit>>();
  readonly #world: World<Unit>;
  readonly #freed: (unit: Unit) => void;

  /** `freed` gets each bundle that is worth another try. */
  constructor(world: World<Unit>, freed: (unit: Unit) => void) {
    this.#world = world;
    this.#freed = freed;
  }

  get(unit: Unit): Reason<Unit> | undefined {
    return this.#reasons.get(unit)?.reason;
  }

  add(unit: Unit, reason: Reason<Unit>): void {
    if (this.#reasons.has(unit)) return;
    const name = reason.kind === "requirement" ? reason.requirement.name : unit.manifest.name;
    this.#reasons.set(unit, { reason, name });
    this.#stuckOn.get(name)?.add(unit) ?? this.#stuckOn.set(name, new Set([unit]));
  }

  installed(unit: Unit): void {
    const { name } = unit.manifest;
    if (!this.#stuckOn.has(name)) return;
    const requirement = requirementsOf(unit.manifest).find(
      (one) => !one.optional && candidatesFor(unit, one, this.#world).length === 0,
    );
    if (requirement) {
      this.add(unit, { kind: "requirement", requirement, blocked: NONE });
      this.#amend(name);
    } else this.free(name);
  }

  /** Call it once the catalog is without the bundle. */
  uninstalled(unit: Unit): void {
    if (this.forget(unit)) this.#amend(unit.manifest.name);
    else this.free(unit.manifest.name);
  }

  /** Forgets the bundles that are stuck on this name, and those that are stuck on theirs. */
  free(name: string): void {
    const names = new Set([name]);
    for (const next of names) {
      for (const unit of this.#stuckOn.get(next) ?? NONE) {
        this.forget(unit);
        names.add(unit.manifest.name);
        this.#freed(unit);
      }
    }
  }

  forget(unit: Unit): boolean {
    const name = this.#reasons.get(unit)?.name;
    if (name === undefined) return false;
    const stuck = this.#stuckOn.get(name);
    if (stuck?.delete(unit) && stuck.size === 0) this.#stuckOn.delete(name);
    this.edition++;
    return this.#reasons.delete(unit);
  }

  /** A bundle of this name that cannot resolve has come or gone, which changes only the explanations. */
  #amend(name: string): void {
    this.edition++;
    for (const unit of this.#stuckOn.get(name) ?? NONE) {
      const reason = this.get(unit);
      if (reason?.kind !== "requirement") continue;
      const blocked = candidatesFor(unit, reason.requirement, this.#world);
      this.#reasons.set(unit, { reason: { ...reason, blocked }, name });
    }
  }
}
