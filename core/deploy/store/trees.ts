import {
  constants,
  copyFileSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { liesIn } from "../../files/containment.js";
import { entriesOf, statOf } from "../paths.js";
import { listingOf, NO_CONTENT, type TarEntry } from "../tar.js";
import { keyOf, type Store } from "./store.js";

// A tree is the entries of one folder of the store. A link's `target` is counted from the tree's top, or is a full path.

/** The folder of the store that holds exactly these entries. One that somebody has changed is written again. */
export function storeTree(store: Store, entries: readonly TarEntry[]): Promise<string> {
  const key = keyOf(listingOf(entries));
  return store.folder(
    key,
    (draft) => writeTree(entries, draft, join(store.root, key)),
    (folder) => holdsTree(folder, entries),
  );
}

/**
 * Puts entries so deep that Node, looking upwards from them, meets these `node_modules` folders in this order. Gives the
 * tree, and the path at which the entries lie in it.
 */
export function underPackages(
  store: Store,
  packages: readonly string[],
  name: string,
  entries: readonly TarEntry[],
): { tree: TarEntry[]; path: string } {
  const links = packages
    .toReversed()
    .map((folder, depth) => linkTo(store, `${"_/".repeat(depth)}node_modules`, folder));
  const path = "_/".repeat(Math.max(0, packages.length - 1)) + name;
  const moved = entries.map((entry) => ({
    ...entry,
    path: `${path}/${entry.path}`,
    target: entry.type === "symlink" && !isOutward(entry) ? `${path}/${entry.target}` : entry.target,
  }));
  return { tree: [...links, ...moved], path };
}

/** A link to a folder outside the tree. One within the store is relative, so that the data folder can be moved. */
export function linkTo(store: Store, path: string, folder: string): TarEntry {
  const target = liesIn(folder, store.root) ? `../${relative(store.root, folder).replaceAll(sep, "/")}` : folder;
  return { path, type: "symlink", target, content: NO_CONTENT, executable: false };
}

/** `home` is where the tree will lie once it is whole. */
export function writeTree(entries: readonly TarEntry[], root: string, home = root): void {
  for (const { path, type, content, executable } of entries) {
    mkdirSync(join(root, type === "folder" ? path : dirname(path)), { recursive: true });
    if (type === "file") writeFileSync(join(root, path), content, { mode: executable ? 0o755 : 0o644 });
  }
  // Links come last, so that nothing is written through one, even where names ignore case.
  for (const entry of entries) {
    const { path, type, target } = entry;
    if (type !== "symlink") continue;
    const text = isAbsolute(target) ? target : relative(join(root, dirname(path)), join(root, target)) || ".";
    try {
      symlinkSync(text, join(root, path), isOutward(entry) ? "junction" : undefined);
    } catch (error) {
      if (isOutward(entry) || (error as NodeJS.ErrnoException).code !== "EPERM") throw error;
      // Without privileges, Windows makes only junctions, which lead to folders, and by their full paths.
      if (statOf(join(root, target))?.isFile())
        copyFileSync(join(root, target), join(root, path), constants.COPYFILE_EXCL);
      else symlinkSync(join(home, target), join(root, path), "junction");
    }
  }
}

function isOutward({ target }: TarEntry): boolean {
  return isAbsolute(target) || target.startsWith("../");
}

export function holdsTree(root: string, entries: readonly TarEntry[]): boolean {
  const expected = entries.filter(({ type }) => type !== "folder");
  const countIn = (folder: string): number =>
    entriesOf(folder).reduce((sum, entry) => sum + (entry.isDirectory() ? countIn(join(folder, entry.name)) : 1), 0);
  const isThere = ({ path, type, content, target }: TarEntry): boolean =>
    type === "file" || lstatSync(join(root, path)).isFile()
      ? readFileSync(join(root, path)).equals(type === "file" ? content : readFileSync(join(root, target)))
      : resolve(root, dirname(path), readlinkSync(join(root, path))) === resolve(root, target);
  try {
    return countIn(root) === expected.length && expected.every(isThere);
  } catch {
    return false;
  }
}
