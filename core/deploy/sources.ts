import { BundleError, messageOf } from "../errors/bundle-error.js";
import type { Cache } from "../files/cache.js";
import { folderSource } from "../loader/folder-source.js";
import type { Source } from "../loader/types.js";
import { readManifest } from "../manifest/read.js";
import type { Manifest } from "../manifest/types.js";

/** Gives a promise only for a worker bundle, so that a thousand others need no turn of the event loop each. */
export function openFolder(folder: string, cache: Cache | undefined): Source | Promise<Source> {
  return sourceOf(readManifest(folder, { cache }), folder, cache);
}

export async function openArchive(file: string, location: string, cache: Cache | undefined): Promise<Source> {
  const { unpack } = await import("./unpack.js");
  return sourceOf(unpack(file), location, cache);
}

/** What opening a location threw, fit to report. */
export function asBundleError(cause: unknown, file: string): BundleError {
  if (cause instanceof BundleError) return cause;
  const details = { location: { file }, reason: messageOf(cause), cause };
  return new BundleError("SOURCE_UNREADABLE", "the bundle cannot be read", details);
}

function sourceOf(manifest: Manifest, location: string, cache: Cache | undefined): Source | Promise<Source> {
  const options = { location, cache };
  if (manifest.isolation === "none") return folderSource(manifest, options);
  return import("../isolation/worker-source.js").then(({ workerSource }) => workerSource(manifest, options));
}
