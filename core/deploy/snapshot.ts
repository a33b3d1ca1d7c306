import { readFileSync, type Stats } from "node:fs";
import { dirname, join } from "node:path";
import { isWithin } from "../files/containment.js";
import { hashOf } from "../files/hash.js";
import { isLogFile, isMeantAsBundle, isOutsideContent } from "./names.js";
import { entriesOf, realPathOf, stampOf, statOf } from "./paths.js";

export interface FileState {
  readonly stamp: string;
  readonly hash: string;
  readonly size: number;
  /** Written so shortly before it was hashed that a further write might leave the same stamp. */
  readonly recent: boolean;
}

/** What a bundle folder or an archive holds at one moment. */
export interface Snapshot {
  /** Equal for equal content. Empty where there is no bundle. */
  readonly digest: string;
  /** When anything in it was last written. */
  readonly written: number;
  /** By path. */
  readonly files: ReadonlyMap<string, FileState>;
  /** Its `node_modules` folders, whose content is not followed. */
  readonly packages: readonly string[];
  readonly places: Places;
}

/** Where changes to something show. */
export interface Places {
  /** Folders whose events matter. */
  readonly folders: readonly string[];
  /** Stamps by path, for what can change without such an event: links, and files or folders that stand alone. */
  readonly probes: ReadonlyMap<string, string>;
  /** The files in those folders, which are looked at now and then in case an event was lost. */
  readonly files?: Snapshot["files"];
}

/** FAT and some network file systems keep times to two seconds. */
const CLOCK_GRAIN = 2000;
/** A larger file counts as changed whenever it is written. */
const MAX_HASHED_BYTES = 32 * 2 ** 20;

/**
 * @param excluded Real paths of what the host itself writes.
 * @param previous Saves reading the files that have not been touched.
 */
export function takeSnapshot(location: string, excluded: ReadonlySet<string>, previous?: Snapshot): Snapshot {
  const files = new Map<string, FileState>();
  const folders: string[] = [];
  const packages: string[] = [];
  const probes = new Map<string, string>();
  const visited = new Set<string>();
  let written = 0;

  const visit = (path: string, stats: Stats | undefined): void => {
    if (stats?.isFile() && !isLogFile(path)) {
      files.set(path, stateOf(path, stats, previous?.files.get(path)));
      written = Math.max(written, stats.ctimeMs);
    }
    if (!stats?.isDirectory()) return;
    const real = realPathOf(path);
    if (visited.has(real) || (excluded.has(real) && path !== location)) return;
    visited.add(real);
    folders.push(path);
    if (path === location && !isMeantAsBundle(path)) return;
    for (const entry of entriesOf(path)) {
      const child = join(path, entry.name);
      if (entry.name === "node_modules") packages.push(child);
      if (entry.name === "node_modules" || isOutsideContent(entry.name) || excluded.has(join(real, entry.name)))
        continue;
      const childStats = statOf(child);
      if (entry.isSymbolicLink()) probes.set(child, stampOf(childStats));
      visit(child, childStats);
    }
  };
  visit(location, statOf(location));

  const digest = files.size > 0 ? hashOf(JSON.stringify([...files].map(([path, { hash }]) => [path, hash]))) : "";
  return { digest, written, files, packages, places: { folders, probes, files } };
}

/** Adds files that the bundle imports from outside its folder, in place of those that it had. */
export function withOutside(snapshot: Snapshot, location: string, outside: ReadonlyMap<string, FileState>): Snapshot {
  const [own = "", hadOutside] = snapshot.digest.split(":");
  if (own === "" || (outside.size === 0 && !hadOutside)) return snapshot;
  const files = new Map([...[...snapshot.files].filter(([path]) => isWithin(path, location)), ...outside]);
  const hashes = [...outside].map(([path, { hash }]) => `${path} ${hash}`).sort();
  const folders = new Set(snapshot.places.folders);
  const probes = new Map(snapshot.places.probes);
  for (const [path, { stamp }] of outside) {
    if (stamp) folders.add(dirname(path));
    else probes.set(path, stamp);
  }
  const digest = outside.size > 0 ? `${own}:${hashOf(hashes.join("\n"))}` : own;
  return { ...snapshot, digest, files, places: { folders: [...folders], probes, files } };
}

/** A file that is not there has an empty stamp and hash. */
export function outsideStateOf(path: string, known?: FileState): FileState {
  const stats = statOf(path);
  return stats?.isFile() ? stateOf(path, stats, known, Infinity) : { stamp: "", hash: "", size: 0, recent: false };
}

function stateOf(path: string, stats: Stats, known: FileState | undefined, maxHashed = MAX_HASHED_BYTES): FileState {
  const stamp = stampOf(stats);
  if (known?.stamp === stamp && !known.recent) return known;
  const recent = Date.now() - stats.ctimeMs < CLOCK_GRAIN;
  try {
    return {
      stamp,
      recent,
      size: stats.size,
      hash: stats.size > maxHashed ? stamp : hashOf(readFileSync(path)),
    };
  } catch {
    return { stamp, recent: true, size: 0, hash: "" };
  }
}
