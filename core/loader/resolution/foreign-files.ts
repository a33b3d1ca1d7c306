import { dirname, sep } from "node:path";
import { isBundleFolder } from "../../manifest/read.js";

/** The folder of the other bundle that a file lies in, if it does. `own` is the folder of the bundle that asks. */
export function otherBundleOf(file: string, own: string): string | undefined {
  if (file.startsWith(own + sep)) return undefined;
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    if (own.startsWith(folder + sep)) return undefined;
    if (isBundleFolder(folder)) return folder;
  }
  return undefined;
}
