import { candidatesFor, type Reason, requirementsOf, type World } from "../../resolver/resolve.js";
import { type BundleRecord, NONE } from "../bundles/record.js";

/**
 * The bundles that cannot resolve, whichever others do. Each is remembered until the bundles of the name that it is
 * stuck on change, so that an install costs the same however many wait.
 */
export class Unresolvable {
  /** Grows whenever a reason changes or goes. */
  edition = 0;
  readonly #reasons = new Map<BundleRecord, { readonly reason: Reason<BundleRecord>; readonly name: string }>();
  readonly #stuckOn = new Map<string, Set<BundleRecord>>();
  readonly #world: World<BundleRecord>;
  readonly #freed: (bundle: BundleRecord) => void;

  /** `freed` gets each bundle that is worth another try. */
  constructor(world: World<BundleRecord>, freed: (bundle: BundleRecord) => void) {
    this.#world = world;
    this.#freed = freed;
  }

  get(bundle: BundleRecord): Reason<BundleRecord> | undefined {
    return this.#reasons.get(bundle)?.reason;
  }

  add(bundle: BundleRecord, reason: Reason<BundleRecord>): void {
    if (this.#reasons.has(bundle)) return;
    const name = reason.kind === "requirement" ? reason.requirement.name : bundle.manifest.name;
    this.#reasons.set(bundle, { reason, name });
    this.#stuckOn.get(name)?.add(bundle) ?? this.#stuckOn.set(name, new Set([bundle]));
  }

  installed(bundle: BundleRecord): void {
    const { name } = bundle.manifest;
    if (!this.#stuckOn.has(name)) return;
    const requirement = requirementsOf(bundle.manifest).find(
      (one) => !one.optional && candidatesFor(bundle, one, this.#world).length === 0,
    );
    if (requirement) {
      this.add(bundle, { kind: "requirement", requirement, blocked: NONE });
      this.#amend(name);
    } else this.free(name);
  }

  /** Call it once the catalog is without the bundle. */
  uninstalled(bundle: BundleRecord): void {
    if (this.forget(bundle)) this.#amend(bundle.manifest.name);
    else this.free(bundle.manifest.name);
  }

  /** Forgets the bundles that are stuck on this name, and those that are stuck on theirs. */
  free(name: string): void {
    const names = new Set([name]);
    for (const next of names) {
      for (const bundle of this.#stuckOn.get(next) ?? NONE) {
        this.forget(bundle);
        names.add(bundle.manifest.name);
        this.#freed(bundle);
      }
    }
  }

  forget(bundle: BundleRecord): boolean {
    const name = this.#reasons.get(bundle)?.name;
    if (name === undefined) return false;
    const stuck = this.#stuckOn.get(name);
    if (stuck?.delete(bundle) && stuck.size === 0) this.#stuckOn.delete(name);
    this.edition++;
    return this.#reasons.delete(bundle);
  }

  /** A bundle of this name that cannot resolve has come or gone, which changes only the explanations. */
  #amend(name: string): void {
    this.edition++;
    for (const bundle of this.#stuckOn.get(name) ?? NONE) {
      const reason = this.get(bundle);
      if (reason?.kind !== "requirement") continue;
      const blocked = candidatesFor(bundle, reason.requirement, this.#world);
      this.#reasons.set(bundle, { reason: { ...reason, blocked }, name });
    }
  }
}
