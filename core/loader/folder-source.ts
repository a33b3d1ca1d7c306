import type { Cache } from "../files/cache.js";
import type { Manifest } from "../manifest/types.js";
import { FolderCode } from "./folder-code.js";
import { SourceFiles } from "./source-files.js";
import type { Source } from "./types.js";

export interface SourceOptions {
  readonly location?: string;
  /** Keeps compiled code between runs. */
  readonly cache?: Cache;
}

/** The code in a bundle's folder, to be run in the host's thread. */
export function folderSource(manifest: Manifest, { location, cache }: SourceOptions = {}): Source {
  let files: SourceFiles | undefined;
  return {
    manifest,
    location,
    link(revision, hooks) {
      files ??= new SourceFiles(manifest.name, cache);
      return new FolderCode(manifest, files, revision, hooks);
    },
    keep(paths) {
      files ??= new SourceFiles(manifest.name, cache);
      files.keep(paths);
    },
  };
}
