import { realpathSync } from "node:fs";
import { sep } from "node:path";
import { fileURLToPath } from "node:url";
import { type Location, messageOf } from "../errors/bundle-error.js";
import type { Manifest } from "../manifest/types.js";

type Placed = Pick<Manifest, "name" | "folder">;

const FRAME = /^\s+at (?:async )?(?:.*? \()??((?:file:\/\/|\/|[A-Za-z]:\\|\\\\).*):(\d+):(\d+)\)?$/;

/** The name of the bundle whose folder holds the topmost frame of the error's stack that lies in any of them. */
export function bundleOfStack(error: unknown, manifests: Iterable<Placed>): string | undefined {
  // Longest first, as one bundle may lie within another.
  const folders = [...manifests]
    .flatMap((manifest) => prefixesOf(manifest).map((prefix) => ({ prefix, name: manifest.name })))
    .sort((a, b) => b.prefix.length - a.prefix.length);
  for (const { file } of framesOf(error)) {
    const found = folders.find(({ prefix }) => file.startsWith(prefix));
    if (found) return found.name;
  }
  return undefined;
}

/** The topmost frame of the error's stack in that bundle's own code. */
export function locationInStack(error: unknown, manifest: Placed): Location | undefined {
  const prefixes = prefixesOf(manifest);
  return framesOf(error).find(({ file }) =>
    prefixes.some((prefix) => file.startsWith(prefix) && !file.startsWith(`${prefix}node_modules${sep}`)),
  );
}

/** Where in that file the code is that runs now. */
export function callerIn(file: string): Location {
  return framesOf(new Error()).find((frame) => frame.file === file) ?? { file };
}

const reported = new WeakMap<object, unknown>();

/** Gives `disguise`, which a bundle's code gets to catch. Should it reach the host, `error` is reported. */
export function disguised(error: unknown, disguise: Error): Error {
  reported.set(disguise, error);
  return disguise;
}

export function asReported(thrown: unknown): unknown {
  return reported.get(thrown as object) ?? thrown;
}

/** A package may hand a bundle's file to `import()` or to a thread, and so to Node, where we cannot step in. */
export function fixForTypeScriptInNode(error: unknown): string | undefined {
  if (!/^Unknown file extension "\.[cm]?tsx?"/.test(messageOf(error))) return undefined;
  return "a package has asked Node itself for this file: import it in the bundle, and give the package what it exports instead of its path";
}

/** Node names the files of a bundle's packages by their real paths. */
export function prefixesOf({ folder }: Placed): string[] {
  return folder === undefined ? [] : [folder + sep, realPath(folder) + sep];
}

export function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}

export function framesOf(error: unknown): Location[] {
  try {
    return String((error as Error).stack)
      .split("\n")
      .flatMap((text) => {
        const [, place, line, column] = FRAME.exec(text) ?? [];
        if (!place) return [];
        return {
          file: place.startsWith("file:") ? fileURLToPath(place) : place,
          line: Number(line),
          column: Number(column),
        };
      });
  } catch {
    // Anything can be thrown, even a value whose stack cannot be read.
    return [];
  }
}
