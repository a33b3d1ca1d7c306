import type { Bundle } from "../../lifecycle/types.js";
import type { ChangeTarget } from "../../lifecycle/updates/change.js";
import type { Source } from "../../loader/types.js";
import type { Manifest } from "../../manifest/types.js";
import type { Locked } from "./locked.js";
import type { Situation } from "./planner.js";

/** A package, ready to run. */
export interface Opened {
  readonly locked: Locked;
  readonly source: Source;
}

export function locationOf(name: string): string {
  return `npm:${name}`;
}

/** Which of the host's bundles are packages, and the transaction that replaces them. */
export class Roster {
  readonly #target: ChangeTarget;
  readonly #isStopped: (manifest: Manifest, location: string) => boolean;
  readonly #packages = new WeakMap<Source, readonly [name: string, locked: Locked]>();
  readonly #names = new WeakMap<Bundle, string>();

  constructor(target: ChangeTarget, isStopped: (manifest: Manifest, location: string) => boolean) {
    this.#target = target;
    this.#isStopped = isStopped;
  }

  note(name: string, { locked, source }: Opened): void {
    this.#packages.set(source, [name, locked]);
  }

  /** To be called once bundles have been installed from noted sources. */
  remember(): void {
    for (const [name, { bundle }] of this.installed()) this.#names.set(bundle, name);
  }

  /** The package that this bundle was, if it has just ceased to be one. */
  leftBy(bundle: Bundle): string | undefined {
    const name = this.#names.get(bundle);
    if (name === undefined || this.installed().has(name)) return undefined;
    this.#names.delete(bundle);
    return name;
  }

  /** By package name. */
  installed(): Map<string, { bundle: Bundle; locked: Locked; manifest: Manifest }> {
    return new Map(
      this.#target.bundles().flatMap((bundle) => {
        const source = this.#target.sourceOf(bundle);
        const [name, locked] = this.#packages.get(source) ?? [];
        return name && locked ? [[name, { bundle, locked, manifest: source.manifest }]] : [];
      }),
    );
  }

  situation(knowsAll: boolean): Situation {
    const sources = this.#target.bundles().map((bundle) => this.#target.sourceOf(bundle));
    const others = sources.filter((source) => !this.#packages.has(source));
    return {
      installed: this.installed(),
      others: new Map(others.map((one) => [one.manifest, one.location])),
      knowsAll,
    };
  }

  offerOf({ source }: Opened): { location: string; source: Source; stopped: boolean } {
    const location = source.location as string;
    return { location, source, stopped: this.#isStopped(source.manifest, location) };
  }

  /** Installs, updates or, for a name without a value, uninstalls. With `isTrial`, a new bundle that fails undoes it all. */
  async replace(changes: ReadonlyMap<string, Opened | undefined>, isTrial: boolean): Promise<void> {
    const installed = this.installed();
    const leaving = new Set([...changes.keys()].flatMap((name) => installed.get(name)?.bundle ?? []));
    const update = new Map<Bundle, Source>();
    const install = [];
    for (const opened of changes.values()) {
      if (!opened) continue;
      const bundle = [...leaving].find(({ name }) => name === opened.source.manifest.name);
      if (bundle && leaving.delete(bundle)) update.set(bundle, opened.source);
      else install.push(this.offerOf(opened));
    }
    if (install.length + update.size + leaving.size === 0) return;
    await this.#target.apply({
      install,
      update,
      uninstall: [...leaving],
      triesInstalls: isTrial && install.length > 0,
    });
    this.remember();
  }
}
