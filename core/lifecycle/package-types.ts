import type { Config } from "../manifest/types.js";

/** One line of a plan: a package that comes (no `from`), goes (no `to`), or is replaced. */
export interface PackageChange {
  readonly name: string;
  /** The name of the bundle in it. */
  readonly bundle?: string;
  readonly from?: string;
  readonly to?: string;
  /** The package whose `requires` brings it along. */
  readonly requiredBy?: string;
  /** Its npm dependencies, direct or not, that change with it. */
  readonly dependencies: readonly { readonly name: string; readonly from?: string; readonly to?: string }[];
  /** The packages, of it and its dependencies, that have install scripts, and whether those may run. */
  readonly scripts: { readonly packages: readonly string[]; readonly allowed: boolean };
  /** Present if it runs in the sandbox: what it asks for, in plain words, and whether the version before did not. */
  readonly permissions?: readonly { readonly text: string; readonly isNew: boolean }[];
}

export interface PackageOptions {
  /** Gets the plan before any of it is applied, and before any script runs. False cancels it, with `PACKAGE_CANCELLED`. */
  confirm?(plan: readonly PackageChange[]): boolean | Promise<boolean>;
  /** Gets a line for people as each step begins. */
  progress?(message: string): void;
  /** Cancels the change, unless its transaction has begun. */
  readonly signal?: AbortSignal;
}

export interface AddOptions extends PackageOptions {
  /** Whether the install scripts of this package and its dependencies may run. Later versions keep the answer. */
  readonly scripts?: boolean;
  /** Runs it in the sandbox, whatever its manifest says. Later versions stay there. */
  readonly sandbox?: boolean;
  /** The whole config that its bundle starts with, which is kept as that of `bundle.configure`. No secret may be masked. */
  readonly config?: Config;
}

export interface AddedPackage {
  readonly name: string;
  readonly version: string;
  /** The name of its bundle, unless that could not be installed. */
  readonly bundle?: string;
  /** What `upgrade` stays within: a range or a tag. A package from a file, a URL or git has none. */
  readonly range?: string;
  /** The version that `rollback` returns to. */
  readonly previous?: string;
  /** It is there only because another package requires it. */
  readonly required: boolean;
  readonly scripts: boolean;
  readonly sandbox?: true;
}

export interface PackageUpdate {
  readonly name: string;
  readonly version: string;
  /** The version that `upgrade` would go to. */
  readonly wanted: string;
  readonly latest: string;
}

/** What the registry says. It is a stranger's text. */
export interface PackageInfo {
  readonly name: string;
  /** The latest. */
  readonly version: string;
  readonly description: string;
}

/** The bundles that were added from npm. Each change is one transaction, and gives the plan that it has applied. */
export interface Packages {
  /** `sha256:` and the hash of the lockfile whose packages run. Absent if there is none. */
  readonly lockfileHash: string | undefined;
  list(): Promise<AddedPackage[]>;
  /** Searches the registry, among the packages with the keyword `bundlehost-bundle`. */
  search(text?: string): Promise<PackageInfo[]>;
  /** `versions` are newest first. */
  describe(name: string): Promise<PackageInfo & { readonly versions: readonly string[] }>;
  /** Those of which the registry has a newer version. */
  outdated(): Promise<PackageUpdate[]>;
  /** Takes these packages, or all, to the newest version in their ranges; with `latest`, to the latest. */
  upgrade(
    names?: readonly string[],
    options?: PackageOptions & { readonly latest?: boolean },
  ): Promise<PackageChange[]>;
  /** Returns to the previous version, which needs no network. The one that it leaves becomes the previous one. */
  rollback(name: string, options?: PackageOptions): Promise<PackageChange[]>;
  /** Also removes the packages that only this one required. */
  remove(name: string, options?: PackageOptions): Promise<PackageChange[]>;
}
