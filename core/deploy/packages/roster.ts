import { BundleError, messageOf } from "../../errors/bundle-error.js";
import type { Bundle } from "../../lifecycle/types.js";
import type { ChangeTarget } from "../../lifecycle/updates/change.js";
import type { Source } from "../../loader/types.js";
import type { Config, Manifest } from "../../manifest/types.js";
import type { Offer } from "../reconciler.js";
import type { Unpacked } from "../unpack.js";
import type { Fetcher } from "./fetcher.js";
import { type Locked, type LockedSet, runsAlike } from "./locked.js";
import type { Situation } from "./planner.js";

export interface RosterSettings {
  readonly target: ChangeTarget;
  open(unpacked: Unpacked, location: string, sandbox: boolean): Promise<Source>;
  isStopped(manifest: Manifest, location: string): boolean;
  /** Told of a package that has been installed to run, whatever an operator did to an earlier one of that name. */
  started(bundle: Bundle): Promise<void>;
  removed(bundle: Bundle): Promise<void>;
}

type Packages = Iterable<readonly [name: string, locked: Locked]>;

/** Which of the host's bundles are packages, and the transaction that replaces them. */
export class Roster {
  readonly #target: ChangeTarget;
  readonly #settings: RosterSettings;
  readonly #packages = new WeakMap<Source, readonly [name: string, locked: Locked]>();
  readonly #names = new WeakMap<Bundle, string>();

  constructor(settings: RosterSettings) {
    this.#settings = settings;
    this.#target = settings.target;
  }

  /** Makes a source of each, by name. */
  async open(packages: Packages, fetcher: Fetcher): Promise<Map<string, Source>> {
    const sources = new Map<string, Source>();
    for (const [name, locked] of packages) {
      const source = await this.#settings.open(
        await fetcher.install(name, locked),
        `npm:${name}`,
        locked.sandbox === true,
      );
      this.#packages.set(source, [name, locked]);
      sources.set(name, source);
    }
    return sources;
  }

  /** For the host's first transaction. It throws if any of them cannot be opened. */
  async offers(packages: Packages, fetcher: Fetcher): Promise<Offer[]> {
    const installed = this.installed();
    const sources = await this.open(
      [...packages].filter(([name]) => !installed.has(name)),
      fetcher,
    );
    return [...sources.values()].map((source) => ({
      location: source.location as string,
      source,
      stopped: this.#isStopped(source),
    }));
  }

  /** As `offers`, but one that cannot be opened is reported, and left out. */
  async offersOfEach(packages: Packages, fetcher: Fetcher): Promise<Offer[]> {
    const offers: Offer[] = [];
    for (const [name, locked] of packages) {
      try {
        offers.push(...(await this.offers([[name, locked]], fetcher)));
      } catch (cause) {
        const details = { reason: messageOf(cause), fix: `put it right, or run: bundlehost remove ${name}`, cause };
        this.#target.report(
          new BundleError("RESTORE_FAILED", `the package ${name} cannot be installed again`, details),
        );
      }
    }
    return offers;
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

  /** Why one of these packages, or a bundle that imports it, does not run. */
  faultAmong(names: readonly string[]): BundleError | undefined {
    const installed = this.installed();
    const bundles = names.flatMap((name) => installed.get(name)?.bundle ?? []);
    const importers = this.#target.bundles().filter(({ wires }) => wires.some((wire) => bundles.includes(wire)));
    return [...bundles, ...importers].map((bundle) => this.#target.faultOf(bundle)).find(Boolean);
  }

  /** Whether a bundle waits or has failed, for which the new versions of these packages could be the reason. */
  mayHaveHarmed(names: readonly string[]): boolean {
    const installed = this.installed();
    const replaced = names.flatMap((name) => installed.get(name)?.bundle.name ?? []);
    const isSuspect = (bundle: Bundle): boolean => {
      const { requires, fragmentHost, services } = this.#target.sourceOf(bundle).manifest;
      const related = [bundle, fragmentHost, ...requires].some((one) => one && replaced.includes(one.name));
      return related || services.requires.length > 0;
    };
    return replaced.length > 0 && this.#target.bundles().some((bundle) => bundle.problem && isSuspect(bundle));
  }

  /** Makes these packages what they are in `earlier`. */
  async returnTo(earlier: LockedSet, names: readonly string[], fetcher: Fetcher): Promise<void> {
    const installed = this.installed();
    const differing = names.filter((name) => !runsAlike(earlier.get(name), installed.get(name)?.locked));
    const packages = [...earlier].filter(([name]) => differing.includes(name));
    await this.replace(differing, await this.open(packages, fetcher), false);
  }

  /** Gives these packages their new sources, or uninstalls them. With `isTrial`, a new bundle that fails undoes it all. */
  async replace(
    names: readonly string[],
    sources: ReadonlyMap<string, Source>,
    isTrial: boolean,
    config?: ReadonlyMap<string, Config>,
  ): Promise<void> {
    const installed = this.installed();
    const leaving = new Set(names.flatMap((name) => installed.get(name)?.bundle ?? []));
    const update = new Map<Bundle, Source>();
    const install = [];
    for (const source of sources.values()) {
      const bundle = [...leaving].find(({ name }) => name === source.manifest.name);
      if (bundle && leaving.delete(bundle)) update.set(bundle, source);
      else install.push({ source, stopped: !isTrial && this.#isStopped(source) });
    }
    if (install.length + update.size + leaving.size === 0) return;
    const triesInstalls = isTrial && install.length > 0;
    const added = await this.#target.apply({ install, update, uninstall: [...leaving], triesInstalls, config });
    this.remember();
    for (const bundle of leaving) await this.#settings.removed(bundle).catch((error) => this.#target.report(error));
    for (const bundle of isTrial ? added : [])
      await this.#settings.started(bundle).catch((error) => this.#target.report(error));
  }

  /** Makes this config, by bundle name, the operator's, so that it outlasts a restart. */
  async keep(config: ReadonlyMap<string, Config>): Promise<void> {
    for (const { bundle } of this.installed().values()) {
      const values = config.get(bundle.name);
      if (values) await bundle.configure(values);
    }
  }

  #isStopped({ manifest, location = "" }: Source): boolean {
    return this.#settings.isStopped(manifest, location);
  }
}
