import { isDeepStrictEqual } from "node:util";
import { BundleError } from "../../errors/bundle-error.js";
import { nearest } from "../../files/nearest.js";
import type { PackageChange } from "../../lifecycle/package-types.js";
import { checkConfig, keepSecrets } from "../../manifest/config.js";
import { copyData } from "../../manifest/data.js";
import type { Config, Manifest, Requirement } from "../../manifest/types.js";
import { satisfies } from "../../manifest/version.js";
import { inWords, keysOf } from "../../sandbox/permissions.js";
import { nameAt } from "./dependencies.js";
import type { Fetcher } from "./fetcher.js";
import { type Flags, flagsOf, type Locked, type LockedSet, runsAlike } from "./locked.js";
import { isOrigin, parseSpec, type Spec } from "./spec.js";

/** The host that a plan is made for. */
export interface Situation {
  /** By package name, the manifests of those that are installed, with what they were installed from. */
  readonly installed: ReadonlyMap<string, { readonly locked: Locked; readonly manifest: Manifest }>;
  /** The bundles that come from elsewhere, with their locations. */
  readonly others: ReadonlyMap<Manifest, string | undefined>;
  /** Whether `others` is all of them, which a command cannot know of a host that is stopped. */
  readonly knowsAll: boolean;
}

const MAX_PACKAGES = 500;

/** Works out the set of packages that a request leads to. It fetches, and changes nothing in the host. */
export class Planner {
  readonly packages: Map<string, Locked>;
  /** The packages that the request has named or brought along. */
  readonly touched = new Set<string>();
  /** By bundle name, the config that comes with the change. */
  readonly config = new Map<string, Config>();
  readonly #base: LockedSet;
  readonly #situation: Situation;
  readonly #fetcher: Fetcher;
  readonly #manifests = new Map<Locked, Manifest>();
  readonly #requiredBy = new Map<string, string>();
  /** Versions that are in the store, and are tried before the registry. */
  #atHand: LockedSet = new Map();

  constructor(base: LockedSet, situation: Situation, fetcher: Fetcher) {
    this.packages = new Map(base);
    this.#base = base;
    this.#situation = situation;
    this.#fetcher = fetcher;
  }

  /** The package that is meant, by its own name or its bundle's. */
  find(given: string): string {
    const { installed } = this.#situation;
    const name = this.#base.has(given)
      ? given
      : [...installed].find(([, { manifest }]) => manifest.name === given)?.[0];
    if (name !== undefined && this.#base.has(name)) return name;
    const meant = nearest(String(given), [...this.#base.keys()]);
    const fix = meant
      ? `did you mean ${meant}?`
      : `the added packages are: ${[...this.#base.keys()].join(", ") || "none"}`;
    throw new BundleError("PACKAGE_NOT_ADDED", `no package ${given} has been added`, { fix });
  }

  /** Gives the package's name. `flags` replace those that it had, and `keeps` what the spec would imply. */
  async add(
    spec: Spec,
    flags: { readonly [key in keyof Flags]?: boolean },
    keeps: Partial<Locked> = {},
  ): Promise<string> {
    const earlier = (name: string): { locked?: Locked; flags: Flags } => {
      const locked = this.packages.get(name);
      const given = Object.entries(flags).filter(([, value]) => value !== undefined);
      // What was allowed for a name does not pass to a package from elsewhere that takes the name.
      const kept = { ...locked, ...(isOrigin(spec, locked?.from) ? {} : { scripts: undefined }) };
      const all = flagsOf({ ...kept, ...Object.fromEntries(given) });
      if (all.sandbox && flags.scripts)
        throw new BundleError("OPTION_INVALID", "a sandboxed package cannot run install scripts");
      return { locked, flags: all.sandbox ? { sandbox: true } : all };
    };
    const known =
      spec.kind === "registry" ? spec.name : [...this.packages].find(([, { from }]) => isOrigin(spec, from))?.[0];
    const [name, locked] = await this.#fetcher.lock(spec, earlier, earlier(known ?? "").flags.scripts === true);
    this.#put(name, { ...locked, ...keeps });
    return name;
  }

  /** For a package that has just been added. */
  async configure(name: string, given: Config): Promise<void> {
    const manifest = (await this.#manifestOf(name, this.packages)) as Manifest;
    const config = copyData(given) as Config;
    if (!isDeepStrictEqual(keepSecrets(manifest, config, {}), config))
      throw new BundleError("OPTION_INVALID", "config has a masked secret", { fix: "give its real value" });
    checkConfig(manifest, config);
    this.config.set(manifest.name, config);
  }

  /** `earlier` holds the version to return to, and the packages that were there for it. */
  revert(name: string, earlier: LockedSet): void {
    this.#atHand = earlier;
    const { scripts, ...locked } = earlier.get(name) as Locked;
    // An older version is no more trusted than the one that runs.
    this.#put(
      name,
      this.packages.get(name)?.sandbox ? { ...locked, sandbox: true } : { ...locked, ...flagsOf({ scripts }) },
    );
  }

  remove(name: string): void {
    this.packages.delete(name);
  }

  /** Fetches the packages that these require, drops those that nobody requires any more, and checks what is left. */
  async complete(): Promise<void> {
    for (const name of this.touched) {
      for (const requirement of (await this.#manifestOf(name, this.packages))?.requires ?? []) {
        if (requirement.package && !requirement.optional && !(await this.#isMet(requirement, this.packages)))
          await this.#bring(requirement, requirement.package, name);
      }
    }
    const needed = await this.#reach(
      [...this.packages.keys()].filter((name) => !this.packages.get(name)?.required),
      this.packages,
      true,
    );
    for (const name of this.packages.keys()) if (needed && !needed.has(name)) this.packages.delete(name);
    await this.check();
  }

  /** Throws if a package would lack a bundle, or hold one that is there already. */
  async check(): Promise<void> {
    const { others, knowsAll } = this.#situation;
    const holders = new Map([...others].map(([{ name }, location]) => [name, location ?? "the app"]));
    const ours = new Set((await this.#manifestsOf(this.#base)).map(({ name }) => name));
    const names = [...this.packages.keys()].sort((a, b) => Number(this.touched.has(a)) - Number(this.touched.has(b)));
    for (const name of names) {
      const manifest = await this.#manifestOf(name, this.packages);
      if (!manifest) continue;
      const isNew = this.touched.has(name);
      if (isNew && holders.has(manifest.name)) throw conflict(name, manifest, holders.get(manifest.name));
      holders.set(manifest.name, `the package ${name}`);
      for (const requirement of manifest.requires) {
        if (requirement.optional || (await this.#isMet(requirement, this.packages))) continue;
        const counts = isNew ? knowsAll || ours.has(requirement.name) : await this.#isMet(requirement, this.#base);
        if (counts) throw unmet(name, manifest, requirement);
      }
      if (isNew && knowsAll && !manifest.permissions)
        await this.#fetcher.checkPeers(
          name,
          this.packages.get(name) as Locked,
          manifest.requires.map((one) => one.name),
        );
    }
  }

  /** The steps from `before` to the planned set. A touched package that is not installed counts as new. */
  async changesFrom(before: LockedSet): Promise<PackageChange[]> {
    const { installed, knowsAll } = this.#situation;
    const changes: PackageChange[] = [];
    for (const name of new Set([...this.touched, ...this.packages.keys(), ...before.keys()])) {
      const to = this.packages.get(name);
      const from = to && knowsAll && this.touched.has(name) && !installed.has(name) ? undefined : before.get(name);
      if (runsAlike(from, to)) continue;
      const ownScripts = to && (await this.#fetcher.tarballOf(name, to)).scripts.length > 0 ? [name] : [];
      const scripts = Object.entries(to?.tree ?? {}).flatMap(([path, one]) =>
        one.hasInstallScript ? nameAt(path) : [],
      );
      const manifest = await this.#manifestOf(name, to ? this.packages : before);
      const asked = keysOf(from && (await this.#manifestOf(name, before))?.permissions);
      changes.push({
        name,
        bundle: manifest?.name,
        permissions:
          to &&
          manifest?.permissions &&
          [...keysOf(manifest.permissions)].map((key) => ({ text: inWords(key), isNew: !asked.has(key) })),
        from: from?.version,
        to: to?.version,
        requiredBy: this.#requiredBy.get(name),
        dependencies: dependencyChanges(from, to),
        scripts: { packages: [...ownScripts, ...scripts], allowed: to?.scripts === true },
      });
    }
    return changes;
  }

  /** For each package that is replaced, what a rollback would need of `before`. */
  async previousFrom(before: LockedSet): Promise<Map<string, LockedSet>> {
    const previous = new Map<string, LockedSet>();
    for (const [name, locked] of before) {
      if (!this.packages.has(name) || runsAlike(locked, this.packages.get(name))) continue;
      const reached = (await this.#reach([name], before, false)) ?? new Set([name]);
      previous.set(name, new Map([...before].filter(([one]) => reached.has(one))));
    }
    return previous;
  }

  #put(name: string, locked: Locked): void {
    this.packages.set(name, locked);
    this.touched.add(name);
    if (this.touched.size > MAX_PACKAGES)
      throw new BundleError("PACKAGE_INVALID", `the change would bring more than ${MAX_PACKAGES} packages`);
  }

  async #bring(requirement: Requirement, written: string, by: string): Promise<void> {
    const { name, range = requirement.range } = parseSpec(written) as Spec & { kind: "registry" };
    // One that has been chosen in this change stays, and `check` says that it does not fit.
    if (this.touched.has(name)) return;
    this.#requiredBy.set(name, by);
    const existing = this.packages.get(name);
    const old = await this.#manifestOf(name, this.#atHand);
    if (old && meets(old, requirement)) return this.#put(name, this.#atHand.get(name) as Locked);
    await this.add(parseSpec(`${name}@${range}`), {}, !existing || existing.required ? { required: true } : {});
    const manifest = await this.#manifestOf(name, this.packages);
    if (manifest && !meets(manifest, requirement)) {
      throw new BundleError(
        "PACKAGE_INVALID",
        `${by} expects ${requirement.name} ${requirement.range} in the package ${name}`,
        {
          reason: `that package holds ${manifest.name} ${manifest.version}`,
          fix: `its author should correct "package" under requires`,
        },
      );
    }
  }

  /** These packages and those whose bundles they require. Gives nothing if that cannot be told. */
  async #reach(roots: readonly string[], set: LockedSet, withOthers: boolean): Promise<Set<string> | undefined> {
    const reached = new Set(roots);
    const holders = new Map<string | undefined, string>();
    for (const name of set.keys()) holders.set((await this.#manifestOf(name, set))?.name, name);
    const follow = ({ requires, fragmentHost }: Manifest): void => {
      for (const { name } of fragmentHost ? [...requires, fragmentHost] : requires)
        if (holders.has(name)) reached.add(holders.get(name) as string);
    };
    if (holders.has(undefined)) return undefined;
    if (withOthers) for (const manifest of this.#situation.others.keys()) follow(manifest);
    for (const name of reached) follow((await this.#manifestOf(name, set)) as Manifest);
    return reached;
  }

  async #isMet(requirement: Requirement, set: LockedSet): Promise<boolean> {
    return [...this.#situation.others.keys(), ...(await this.#manifestsOf(set))].some((one) => meets(one, requirement));
  }

  async #manifestsOf(set: LockedSet): Promise<Manifest[]> {
    const manifests: Manifest[] = [];
    for (const name of set.keys()) manifests.push(...[(await this.#manifestOf(name, set)) ?? []].flat());
    return manifests;
  }

  /** A package that is broken already does not stand in the way of a change to another, or of its own removal. */
  async #manifestOf(name: string, set: LockedSet): Promise<Manifest | undefined> {
    const locked = set.get(name);
    if (!locked) return undefined;
    const installed = this.#situation.installed.get(name);
    if (installed?.locked.integrity === locked.integrity && installed.locked.sandbox === locked.sandbox)
      return installed.manifest;
    if (this.#manifests.has(locked)) return this.#manifests.get(locked);
    const isWanted = this.touched.has(name) && this.packages.get(name) === locked;
    const reading = this.#fetcher.manifestOf(name, locked);
    const manifest = await (isWanted ? reading : reading.catch(() => undefined));
    this.#manifests.set(locked, manifest as Manifest);
    return manifest;
  }
}

function meets(manifest: Manifest, requirement: Requirement): boolean {
  return manifest.name === requirement.name && satisfies(requirement, manifest);
}

function dependencyChanges(from: Locked | undefined, to: Locked | undefined): PackageChange["dependencies"] {
  const paths = new Set([from, to].flatMap((locked) => Object.keys(locked?.tree ?? {})));
  return [...paths]
    .map((path) => ({ name: nameAt(path), from: from?.tree?.[path]?.version, to: to?.tree?.[path]?.version }))
    .filter((change) => change.from !== change.to);
}

function conflict(name: string, manifest: Manifest, holder = "elsewhere"): BundleError {
  return new BundleError("PACKAGE_CONFLICT", `${name} holds the bundle ${manifest.name}, which is installed already`, {
    bundle: manifest.name,
    reason: `that one comes from ${holder}`,
    fix: "remove it first",
  });
}

function unmet(name: string, manifest: Manifest, { name: needed, range }: Requirement): BundleError {
  return new BundleError("PACKAGE_REQUIREMENT_UNMET", `${name} would be left without ${needed} ${range}`, {
    bundle: manifest.name,
    reason: `its bundle ${manifest.name} ${manifest.version} requires that`,
    fix: `install a version of ${needed} that fits, or change or remove ${name} first`,
  });
}
