import { dirname } from "node:path";
import { liesIn } from "../../files/containment.js";
import { isBundleFolder } from "../../manifest/read.js";

/** The folder of the other bundle that a file lies in, if it does. `own` is the folder of the bundle that asks. */
export function otherBundleOf(file: string, own: string): string | undefined {
  if (liesIn(file, own)) return undefined;
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    if (liesIn(own, folder)) return undefined;
    if (isBundleFolder(folder)) return folder;
  }
  return undefined;
}
