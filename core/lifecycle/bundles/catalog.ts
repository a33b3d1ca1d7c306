import { compareVersions, inRange } from "../../manifest/version.js";
import type { Party } from "../../services/record.js";
import { type BundleRecord, NONE } from "./record.js";

/** More providers or consumers of one name than this are waited for as a group, lest each wait for each. */
export const CROWD = 8;

const SMALL = 300;

class BundleIndex {
  readonly #bundles = new Map<string, BundleRecord[]>();

  /** Oldest first. The live list: do not keep it. */
  get(key: string): readonly BundleRecord[] {
    return this.#bundles.get(key) ?? NONE;
  }

  add(key: string, bundle: BundleRecord): void {
    this.#bundles.get(key)?.push(bundle) ?? this.#bundles.set(key, [bundle]);
  }

  remove(key: string, bundle: BundleRecord): void {
    const bundles = this.#bundles.get(key);
    if (bundles && bundles.length > 1) bundles.splice(bundles.lastIndexOf(bundle), 1);
    else this.#bundles.delete(key);
  }
}

/** The installed bundles, indexed by what their manifests say. */
export class Catalog {
  readonly bundles = new Map<number, BundleRecord>();
  readonly named = new BundleIndex();
  readonly located = new BundleIndex();
  /** By the name of a service that they declare. */
  readonly providers = new BundleIndex();
  readonly consumers = new BundleIndex();
  /** By the name of their host. */
  readonly fragments = new BundleIndex();

  /** Whether each name that is missing can be compared with all that there are, to suggest the one that was meant. */
  get isSmall(): boolean {
    return this.bundles.size <= SMALL;
  }

  add(bundle: BundleRecord): void {
    this.bundles.set(bundle.id, bundle);
    this.#index(bundle, "add");
  }

  /** The bundle that a party is a run of. Absent for the app. */
  of(party: Pick<Party, "handle"> | undefined): BundleRecord | undefined {
    return party && this.bundles.get(party.handle.id);
  }

  /** False from the moment that an uninstall takes the bundle out, which is before it is UNINSTALLED. */
  has(bundle: BundleRecord): boolean {
    return this.bundles.has(bundle.id);
  }

  remove(bundle: BundleRecord): void {
    if (this.bundles.delete(bundle.id)) this.#index(bundle, "remove");
  }

  /** Runs `change`, which gives the bundle another source. */
  reindex(bundle: BundleRecord, change: () => void): void {
    this.#index(bundle, "remove");
    change();
    this.#index(bundle, "add");
  }

  all(): BundleRecord[] {
    return [...this.bundles.values()].sort((a, b) => a.id - b.id);
  }

  highest(name: string, range?: string): BundleRecord | undefined {
    const bundles = this.named.get(name).filter((bundle) => range === undefined || inRange(bundle.manifest, range));
    return bundles.sort((a, b) => compareVersions(b.manifest, a.manifest))[0];
  }

  #index(bundle: BundleRecord, action: "add" | "remove"): void {
    const { name, services, fragmentHost } = bundle.manifest;
    this.named[action](name, bundle);
    if (bundle.source.location !== undefined) this.located[action](bundle.source.location, bundle);
    if (fragmentHost) this.fragments[action](fragmentHost.name, bundle);
    // Indexed loops, here and elsewhere on the way to a start, as `for…of` is slow in code that has not run before.
    const { provides, requires } = services;
    for (let at = 0; at < provides.length; at++) this.providers[action](provides[at] as string, bundle);
    for (let at = 0; at < requires.length; at++) this.consumers[action](requires[at] as string, bundle);
  }
}

/** Groups bundles by start level, lowest first. */
export function byLevel(bundles: Iterable<BundleRecord>): [level: number, bundles: BundleRecord[]][] {
  const groups = new Map<number, BundleRecord[]>();
  for (const bundle of bundles) {
    const level = bundle.manifest.startLevel;
    groups.get(level)?.push(bundle) ?? groups.set(level, [bundle]);
  }
  return [...groups].sort(([a], [b]) => a - b);
}
