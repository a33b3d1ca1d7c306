import { Fields } from "./fields.js";
import { COMMON_KEYS, readKeys } from "./keys.js";
import type { Manifest, ManifestKeys } from "./types.js";

const KEYS = new Set([...COMMON_KEYS, "components"]);

/** The manifest of a bundle defined in memory. Its code is the caller's business. */
export function defineManifest(keys: ManifestKeys): Manifest {
  const fields = new Fields();
  const manifest = readKeys(fields, keys, KEYS);
  if (manifest.isolation !== "none") {
    throw fields.error(
      [],
      `a bundle defined in memory cannot run in a ${manifest.isolation}`,
      "put it in a folder, with a bundle.yaml",
    );
  }
  return Object.freeze(manifest);
}
