import { isData } from "../../manifest/data.js";
import { parseSemver } from "../../manifest/version.js";
import { keyOf } from "../store/store.js";

/** What an operator has decided for one package. Its later versions inherit it. */
export interface Flags {
  readonly scripts?: true;
  readonly sandbox?: true;
}

/** A dependency, as npm's own lockfile has it. One from a registry has no `resolved`, so that any mirror can serve it. */
export interface LockedDependency {
  readonly name?: string;
  readonly version?: string;
  readonly integrity?: string;
  readonly resolved?: string;
  readonly inBundle?: boolean;
  readonly link?: boolean;
  readonly hasInstallScript?: boolean;
  readonly os?: string | readonly string[];
  readonly cpu?: string | readonly string[];
  readonly libc?: string | readonly string[];
  readonly peerDependencies?: Ranges;
  readonly peerDependenciesMeta?: Readonly<Record<string, { readonly optional?: boolean }>>;
}

export type Ranges = Readonly<Record<string, string>>;

/** One exact version of a package that holds a bundle, with all that it runs on. */
export interface Locked extends Flags {
  readonly version: string;
  readonly integrity: string;
  /** The range or tag that upgrades stay within. */
  readonly range?: string;
  /** The full path, URL or git address, where it is not from the registry. */
  readonly from?: string;
  /** It is there only because another package requires it. */
  readonly required?: true;
  readonly dependencies?: Ranges;
  readonly optionalDependencies?: Ranges;
  /** By path, such as `node_modules/a/node_modules/b`. */
  readonly tree?: Readonly<Record<string, LockedDependency>>;
}

/** By package name. */
export type LockedSet = ReadonlyMap<string, Locked>;

const NAME = String.raw`(?:@\w[\w.~-]*/)?\w[\w.~-]*`;
export const PACKAGE_NAME = new RegExp(`^${NAME}$`);
const TREE_PATH = new RegExp(`^node_modules/${NAME}(?:/node_modules/${NAME})*$`);
const INTEGRITY = /^sha512-[A-Za-z\d+/]{86}==$/;

type Rule = readonly [expected: string, test: (value: unknown) => boolean];

const isText = (value: unknown): boolean => typeof value === "string" && value !== "";
const flag: Rule = ["true, or left out", (value) => value === true];
const ranges: Rule = [
  "a range for each name",
  (value) => isData(value) && Object.values(value).every((range) => typeof range === "string"),
];
const FLAGS: Readonly<Record<keyof Flags, Rule>> = { scripts: flag, sandbox: flag };
/** In the order in which they are written. */
const RULES: Readonly<Record<keyof Locked, Rule>> = {
  version: ["a version such as 1.2.0", (value) => typeof value === "string" && parseSemver(value) !== undefined],
  integrity: ["a whole sha512 hash", (value) => typeof value === "string" && INTEGRITY.test(value)],
  range: ["a range or a tag", isText],
  from: ["a path or a URL", (value) => isText(value) && !String(value).startsWith("-")],
  required: flag,
  ...FLAGS,
  dependencies: ranges,
  optionalDependencies: ranges,
  tree: [
    "the dependencies by path, each with its hash",
    (value) => isData(value) && Object.entries(value).every(isPinned),
  ],
};

export function flagsOf(locked: Flags | undefined): Flags {
  return Object.fromEntries(Object.entries(locked ?? {}).filter(([key, value]) => value && Object.hasOwn(FLAGS, key)));
}

/** Whether its content is fixed: by a hash, by a commit, or by the package that carries it. */
export function isPinned([path, entry]: readonly [string, unknown]): boolean {
  if (!TREE_PATH.test(path) || !isData(entry) || entry.link) return false;
  const resolved = String(entry.resolved ?? "");
  if (resolved.startsWith("file:")) return false;
  return isText(entry.integrity) || entry.inBundle === true || /^git.*#[\da-f]{40,}$/.test(resolved);
}

/** The names of its folders in the store. */
export function keysOf(name: string, locked: Locked): { tarball: string; dependencies: string; built: string } {
  const tarball = keyOf("tarball", name, locked.version, locked.integrity);
  const { platform, arch } = process;
  const tree = Object.entries(locked.tree ?? {}).map(([path, one]) => [path, one.version, one.integrity, one.resolved]);
  const dependencies = keyOf("dependencies", name, tree.sort(), locked.scripts, platform, arch);
  return { tarball, dependencies, built: keyOf("built", tarball, dependencies) };
}

/** Whether the two run the same code in the same way. */
export function runsAlike(a: Locked | undefined, b: Locked | undefined): boolean {
  const essence = (locked: Locked): string => JSON.stringify([keysOf("", locked).built, flagsOf(locked)]);
  return a === b || (a !== undefined && b !== undefined && essence(a) === essence(b));
}

/** The names of the packages that come, go or would run differently. */
export function differences(a: LockedSet, b: LockedSet): string[] {
  return [...new Set([...a.keys(), ...b.keys()])].filter((name) => !runsAlike(a.get(name), b.get(name)));
}

/** Plain data in a fixed order, so that the same set always gives the same text. */
export function setToJson(set: LockedSet): Record<string, unknown> {
  const ordered = (locked: Locked): object =>
    Object.fromEntries(Object.keys(RULES).map((key) => [key, locked[key as keyof Locked]]));
  return Object.fromEntries([...set.keys()].sort().map((name) => [name, ordered(set.get(name) as Locked)]));
}

/** An unknown key is refused, as it may be a restriction that this version would not keep to. */
export function setFromJson(value: unknown, invalid: (reason: string, name?: string) => Error): LockedSet {
  if (!isData(value)) throw invalid("it must have an object with an entry for each package");
  for (const [name, locked] of Object.entries(value)) {
    if (!PACKAGE_NAME.test(name)) throw invalid(`${JSON.stringify(name)} is not the name of a package`, name);
    if (!isData(locked)) throw invalid(`${name} must be an object`, name);
    if (locked.sandbox && locked.scripts) throw invalid(`${name} is sandboxed, and so cannot have scripts`, name);
    for (const key of new Set(["version", "integrity", ...Object.keys(locked)])) {
      if (!Object.hasOwn(RULES, key)) throw invalid(`${name} has the unknown key ${JSON.stringify(key)}`, name);
      const [expected, test] = RULES[key as keyof Locked];
      if (!test(locked[key])) throw invalid(`the ${key} of ${name} must be ${expected}`, name);
    }
  }
  return new Map(Object.entries(value as Record<string, Locked>));
}
