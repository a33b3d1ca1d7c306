import type { Manifest } from "../manifest/types.js";
import { FolderCode } from "./folder-code.js";
import { SourceFiles, type Surroundings } from "./source-files.js";
import type { Source } from "./types.js";

/** The code in a bundle's folder, to be run in the host's thread. */
export function folderSource(manifest: Manifest, location: string, surroundings: Surroundings): Source {
  let files: SourceFiles | undefined;
  return {
    manifest,
    location,
    link(revision, hooks) {
      files ??= new SourceFiles(manifest, surroundings);
      return new FolderCode(manifest, files, revision, hooks);
    },
    keep(paths) {
      files ??= new SourceFiles(manifest, surroundings);
      files.keep(paths);
    },
  };
}
