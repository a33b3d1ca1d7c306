import { existsSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { BundleError } from "../../errors/bundle-error.js";
import { isWithin } from "../../files/containment.js";
import { readText } from "../../files/read.js";
import { isData } from "../../manifest/data.js";
import { keysOf, type LockedSet, setFromJson, setToJson } from "./locked.js";

/** What a data folder knows of packages: its `packages.json`. */
export interface PackageRecord {
  /** What last ran. */
  readonly current: LockedSet;
  /** What a command has asked for while no host ran. The next start tries it. */
  readonly next?: LockedSet | undefined;
  /** By name: the version before, with the packages that were there for it. */
  readonly previous: ReadonlyMap<string, LockedSet>;
  /** The lockfile that the host follows, and its hash when it last came to `current`. */
  readonly lockfile?: { readonly file: string; readonly hash?: string | undefined } | undefined;
}

const VERSION = 1;
export const NO_RECORD: PackageRecord = { current: new Map(), previous: new Map() };

export function recordFile(data: string): string {
  return join(data, "packages.json");
}

export function readRecord(data: string | undefined): PackageRecord | undefined {
  const file = data && recordFile(data);
  if (!file || !existsSync(file)) return undefined;
  const invalid = (reason: string): BundleError =>
    new BundleError("STATE_INVALID", "the record of added packages cannot be read", {
      location: { file },
      reason,
      fix: "repair the file, or delete it to forget which packages were added",
    });
  const text = readText(file);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw invalid("it is not valid JSON");
  }
  if (!isData(json) || typeof json.version !== "number") throw invalid("it has no version number");
  if (json.version > VERSION) {
    throw new BundleError("STATE_TOO_NEW", "a newer bundlehost wrote this record of packages", {
      location: { file },
      reason: `its format is version ${json.version}, and this one reads up to ${VERSION}`,
      fix: "upgrade bundlehost, or use another data folder",
    });
  }
  const { current, next, previous, lockfile } = json;
  return {
    current: setFromJson(current, invalid),
    next: next === undefined ? undefined : setFromJson(next, invalid),
    previous: new Map(Object.entries(Object(previous)).map(([name, set]) => [name, setFromJson(set, invalid)])),
    lockfile:
      isData(lockfile) && typeof lockfile.file === "string"
        ? { ...lockfile, file: resolve(dirname(file), lockfile.file) }
        : undefined,
  };
}

export function recordText({ current, next, previous, lockfile }: PackageRecord, data: string): string {
  // A copy of the app's folder must not go on changing the lockfile of the original.
  const portable = (file: string): string => (isWithin(file, dirname(data)) ? relative(data, file) : file);
  const before = Object.fromEntries([...previous].map(([name, set]) => [name, setToJson(set)]));
  const json = {
    version: VERSION,
    lockfile: lockfile && { ...lockfile, file: portable(lockfile.file) },
    current: setToJson(current),
    next: next && setToJson(next),
    previous: before,
  };
  return `${JSON.stringify(json, undefined, 2)}\n`;
}

/** The folders of the store that a restart or a rollback would need. */
export function foldersOf({ current, next, previous }: PackageRecord): string[] {
  const all = [current, next ?? [], ...previous.values()].flatMap((set) => [...set]);
  return all.flatMap(([name, locked]) => Object.values(keysOf(name, locked)));
}
