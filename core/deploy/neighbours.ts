import { join } from "node:path";
import { readManifest } from "../manifest/read.js";
import type { Manifest } from "../manifest/types.js";
import { entriesOf } from "./paths.js";

/** The manifests of the bundles directly in a folder. What is no bundle, or a broken one, is passed over. */
export function manifestsIn(folder: string): Manifest[] {
  return entriesOf(folder).flatMap(({ name }) => {
    try {
      return name.startsWith(".") ? [] : [readManifest(join(folder, name))];
    } catch {
      return [];
    }
  });
}
