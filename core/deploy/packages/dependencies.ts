import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { BundleError } from "../../errors/bundle-error.js";
import { isPinned, type Locked, type LockedDependency, type Ranges } from "./locked.js";
import type { NpmCall } from "./npm-client.js";

export type Dependencies = Pick<Locked, "dependencies" | "optionalDependencies" | "tree">;
/** Runs npm in the folder that the functions here are given. */
type Npm = (call: NpmCall) => Promise<unknown>;

/** Peers are left to us, as npm would fetch a second copy of what the app has. */
const LAYOUT = [
  "--legacy-peer-deps",
  "--install-strategy=hoisted",
  "--package-lock",
  "--lockfile-version=3",
  "--omit-lockfile-registry-resolved",
];
/** These say nothing about what runs, and change by themselves. */
const CHATTER = new Set(["license", "funding", "deprecated", "engines"]);
const MAX_PEER_ROUNDS = 10;

/**
 * Has npm choose exact versions, and installs nothing. Those of `before` stay wherever they still fit. A dependency's peer
 * is fetched with it, unless `isProvided` says that it is to come from the app.
 */
export async function resolveDependencies(
  folder: string,
  npm: Npm,
  subject: string,
  wanted: Dependencies,
  before: Dependencies | undefined,
  isProvided: (name: string) => boolean,
): Promise<Dependencies> {
  let { dependencies, optionalDependencies } = wanted;
  let tree = before?.tree ?? {};
  for (let round = 0; ; round++) {
    writeProject(folder, { dependencies, optionalDependencies, tree });
    const command = ["install", "--package-lock-only", "--prefer-online", "--save", ...LAYOUT];
    await npm({ purpose: `resolve the dependencies of ${subject}`, command });
    tree = readTree(folder, subject);
    const peers = [...absentPeers(tree)].filter(([name, { optional }]) => !optional && !isProvided(name));
    if (peers.length === 0 || round === MAX_PEER_ROUNDS) return { dependencies, optionalDependencies, tree };
    dependencies = { ...dependencies, ...Object.fromEntries(peers.map(([name, { range }]) => [name, range])) };
  }
}

export function asksForSame(a: Dependencies, b: Dependencies): boolean {
  const ranges = (one: Dependencies): unknown => [one.dependencies ?? {}, one.optionalDependencies ?? {}];
  return isDeepStrictEqual(ranges(a), ranges(b));
}

/** npm checks each file against its hash. `fetch` throws why one dependency cannot be had. */
export async function installDependencies(
  folder: string,
  npm: Npm,
  subject: string,
  locked: Locked,
  fetch: (name: string, dependency: LockedDependency) => Promise<void>,
): Promise<void> {
  writeProject(folder, locked);
  const command = ["ci", "--package-lock-only=false", "--include=optional", ...LAYOUT];
  const call = { purpose: `install the dependencies of ${subject}`, command, runsScripts: locked.scripts === true };
  await npm(call);
  // npm passes over an optional dependency whatever went wrong, and the folder would lack it for good.
  const absent = Object.entries(locked.tree ?? {}).filter(
    ([path, one]) => !one.inBundle && suitsMachine(one) && !existsSync(join(folder, path)),
  );
  for (const [path, one] of absent) await fetch(one.name ?? nameAt(path), one);
  // They are in npm's cache now. One that stays away does not build here, or serves another platform's package.
  if (absent.length > 0) await npm(call);
}

/** The commit that a git address means now. */
export async function commitOf(folder: string, npm: Npm, address: string): Promise<string | undefined> {
  const { tree } = await resolveDependencies(folder, npm, address, { dependencies: { it: address } }, {}, () => true);
  return /#([\da-f]{40,})/.exec(tree?.["node_modules/it"]?.resolved ?? "")?.[1];
}

function suitsMachine({ os, cpu, libc }: LockedDependency): boolean {
  const allows = (given: LockedDependency["os"], value: string): boolean => {
    const list = [given ?? []].flat();
    return !list.includes(`!${value}`) && (list.includes(value) || list.every((one) => one.startsWith("!")));
  };
  const ownLibc = (): string => (Object(process.report.getReport()).header.glibcVersionRuntime ? "glibc" : "musl");
  return allows(os, process.platform) && allows(cpu, process.arch) && (!libc || allows(libc, ownLibc()));
}

/** The peers that dependencies name, and that are not among them. */
export function absentPeers(tree: Dependencies["tree"] = {}): Map<string, { range: string; optional: boolean }> {
  const absent = new Map<string, { range: string; optional: boolean }>();
  for (const [path, { peerDependencies, peerDependenciesMeta }] of Object.entries(tree)) {
    for (const [name, range] of Object.entries(peerDependencies ?? {})) {
      const above = path
        .split("node_modules/")
        .map((_, depth, parts) => parts.slice(0, depth + 1).join("node_modules/"));
      if ([...above, `${path}/`].some((prefix) => Object.hasOwn(tree, `${prefix}node_modules/${name}`))) continue;
      if (absent.get(name)?.optional !== false)
        absent.set(name, { range, optional: peerDependenciesMeta?.[name]?.optional === true });
    }
  }
  return absent;
}

export function nameAt(path: string): string {
  return path.slice(path.lastIndexOf("node_modules/") + "node_modules/".length);
}

/** The ranges of a key of `package.json`, in order of name. */
export function rangesOf(value: unknown, isLeftOut: (name: string) => boolean = () => false): Ranges | undefined {
  const entries = Object.entries(Object(value)).filter(
    ([name, range]) => typeof range === "string" && !isLeftOut(name),
  );
  return entries.length > 0 ? (Object.fromEntries(entries.sort()) as Ranges) : undefined;
}

function writeProject(folder: string, { dependencies, optionalDependencies, tree }: Dependencies): void {
  const root = { name: "dependencies", dependencies, optionalDependencies };
  writeFileSync(join(folder, "package.json"), JSON.stringify(root));
  const lock = { name: root.name, lockfileVersion: 3, requires: true, packages: { "": root, ...tree } };
  writeFileSync(join(folder, "package-lock.json"), JSON.stringify(lock));
}

function readTree(folder: string, subject: string): Record<string, LockedDependency> {
  const { packages } = JSON.parse(readFileSync(join(folder, "package-lock.json"), "utf8")) as { packages: object };
  const entries = Object.entries(packages).filter(([path]) => path !== "");
  const loose = entries.findLast((entry) => !isPinned(entry));
  if (loose) {
    throw new BundleError("PACKAGE_INVALID", `${subject} has a dependency whose content cannot be fixed by a hash`, {
      reason: `${nameAt(loose[0])} is a local path, or its registry gives no hash`,
      fix: "publish that dependency, or carry it in the package with: bundlehost pack",
    });
  }
  const essence = (entry: object): object =>
    Object.fromEntries(Object.entries(entry).filter(([key]) => !CHATTER.has(key)));
  return Object.fromEntries(entries.map(([path, entry]) => [path, essence(entry)]));
}
