import { isAbsolute, join, relative } from "node:path";
import { BundleError, type Location, messageOf } from "../errors/bundle-error.js";
import { isWithin } from "../files/containment.js";
import { folderSource } from "../loader/folder-source.js";
import type { Sandboxes, Surroundings } from "../loader/source-files.js";
import type { Source } from "../loader/types.js";
import { relocated } from "../manifest/location.js";
import { readManifest } from "../manifest/read.js";
import type { Manifest } from "../manifest/types.js";
import type { Unpacked } from "./unpack.js";

/** Gives a promise only for an isolated bundle, so that a thousand others need no turn of the event loop each. */
export function openFolder(folder: string, surroundings: Surroundings): Source | Promise<Source> {
  const { cache, sandboxes } = surroundings;
  return sourceOf(readManifest(folder, { cache, sandbox: sandboxes?.covers(folder) }), folder, surroundings);
}

/** Opens what lies in a folder of the store, as the bundle at `location`. */
export async function openUnpacked(
  { folder, uses }: Unpacked,
  location: string,
  surroundings: Surroundings,
  sandbox = surroundings.sandboxes?.covers(location),
): Promise<Source> {
  try {
    const manifest = relocated(readManifest(folder, { sandbox }), (place) => placeIn(location, folder, place));
    return sourceOf(manifest, location, surroundings, uses);
  } catch (error) {
    throw inArchive(error, folder, location);
  }
}

/** The error with its place in the archive, since the folder that the archive was unpacked to is soon gone. */
export function inArchive<T>(error: T, folder: string, archive: string): T | BundleError {
  if (!(error instanceof BundleError) || !error.location) return error;
  const { code, summary, bundle, reason, fix } = error;
  const location = placeIn(archive, folder, error.location);
  return location === error.location ? error : new BundleError(code, summary, { bundle, location, reason, fix });
}

function placeIn(archive: string, folder: string, place: Location): Location {
  if (!isAbsolute(archive) || archive === folder || !isWithin(place.file, folder)) return place;
  return { ...place, file: join(archive, relative(folder, place.file)) };
}

/** What opening a location threw, fit to report. */
export function asBundleError(cause: unknown, file: string): BundleError {
  if (cause instanceof BundleError) return cause;
  const details = { location: { file }, reason: messageOf(cause), cause };
  return new BundleError("SOURCE_UNREADABLE", "the bundle cannot be read", details);
}

function sourceOf(
  manifest: Manifest,
  location: string,
  surroundings: Surroundings,
  packages: readonly string[] = [],
): Source | Promise<Source> {
  if (manifest.isolation === "none") return folderSource(manifest, location, surroundings);
  if (manifest.isolation === "sandbox")
    return (surroundings.sandboxes as Sandboxes).open(manifest, location, surroundings, packages);
  return import("../isolation/worker-source.js").then(({ workerSource }) =>
    workerSource(manifest, location, surroundings),
  );
}
