import { linkSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, relative } from "node:path";
import { messageOf } from "../errors/bundle-error.js";
import { isBundleFolder, readManifest } from "../manifest/read.js";
import type { Manifest } from "../manifest/types.js";
import { readArchive, refusal } from "./archive.js";
import { isScratch } from "./names.js";
import { findInNodeModules, realPathOf } from "./paths.js";
import { type TarEntry, TarError } from "./tar.js";

// A bundle reads its files whenever it likes, even after a stop and a new start. So they stay until nothing refers to
// its manifest any more, or the process ends.
const unpacked = new Set<string>();
const collected = new FinalizationRegistry<string>(remove);

/** Unpacks an archive into a temporary folder, and reads the manifest there. */
export function unpack(file: string): Manifest {
  const entries = readArchive(file);
  const home = realPathOf(mkdtempSync(join(tmpdir(), "bundlehost-")));
  if (unpacked.size === 0) process.on("exit", removeAll);
  unpacked.add(home);
  try {
    // Named after the archive, so that paths in errors and stack traces say where a file came from.
    const root = join(home, basename(file));
    writeEntries(entries, root, file);
    const folder = bundleIn(root, file);
    // The bundle finds the same npm packages as a folder in the archive's place would.
    const packages = findInNodeModules(dirname(file), "");
    if (packages) symlinkSync(packages, join(home, "node_modules"), "junction");
    const manifest = readManifest(folder);
    collected.register(manifest, home);
    return manifest;
  } catch (error) {
    remove(home);
    throw error;
  }
}

function writeEntries(entries: readonly TarEntry[], root: string, file: string): void {
  try {
    mkdirSync(root);
    for (const { path, type, content, executable } of entries) {
      mkdirSync(join(root, type === "folder" ? path : dirname(path)), { recursive: true });
      if (type === "file") writeFileSync(join(root, path), content, { mode: executable ? 0o755 : 0o644 });
    }
    // Links come last, so that nothing is written through one, even where names ignore case.
    for (const { path, type, target } of entries) {
      if (type === "hardlink") linkSync(join(root, target), join(root, path));
      if (type === "symlink")
        symlinkSync(relative(join(root, dirname(path)), join(root, target)) || ".", join(root, path));
    }
  } catch (error) {
    throw refusal(file, new TarError("invalid", `it cannot be unpacked (${messageOf(error)})`));
  }
}

/** `bundlehost pack`, `npm pack` and most uses of tar put one folder at the top. */
function bundleIn(root: string, file: string): string {
  if (isBundleFolder(root)) return root;
  const [only, ...others] = readdirSync(root).filter((name) => !isScratch(name));
  if (only && others.length === 0 && isBundleFolder(join(root, only))) return join(root, only);
  throw refusal(file, new TarError("invalid", "it has no bundle.yaml at its top, or in its only folder"));
}

function remove(home: string): void {
  unpacked.delete(home);
  if (unpacked.size === 0) process.off("exit", removeAll);
  try {
    rmSync(home, { recursive: true, force: true });
  } catch {
    // Windows keeps a loaded addon locked. The system clears its temporary folder in time.
  }
}

function removeAll(): void {
  for (const home of unpacked) remove(home);
}
