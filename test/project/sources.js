import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { root } from "../support/index.js";

/** The text of each file with this ending under the folders, by its path from the root. */
export function readTree(ending, ...folders) {
  const paths = folders.flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true }).map((path) => `${folder}/${path.replaceAll(sep, "/")}`),
  );
  const wanted = paths.filter((path) => path.endsWith(ending) && !path.includes("node_modules"));
  return new Map(wanted.sort().map((path) => [path, readFileSync(join(root, path), "utf8")]));
}
