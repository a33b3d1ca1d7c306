import { nearest } from "../files/nearest.js";
import { isBundleFolder } from "../manifest/read.js";
import { entriesOf, statOf } from "./paths.js";

const TOOL_FOLDERS = new Set([".git", ".hg", ".svn", ".jj", ".idea", ".vscode", "__MACOSX"]);
// What a host keeps in its data folder for a moment, which may be a bundle's folder too.
const CLAIM = /^\.(host|state-lock|packages-lock|bundlehost-lock)\..+\.\d+\.\d*\.\w{6}$/;
// What editors, download tools and file managers leave beside people's files. Vim probes a folder by writing "4913".
const SCRATCH =
  /^(\.#|#.*#$|\._|\.nfs|\.fuse_hidden|\.goutputstream-|\.~lock\.|~\$|\.DS_Store$|Thumbs\.db$|desktop\.ini$|4913$)|(~|\.sw[a-px]|[.-]swp|\.tmp|\.part|\.crdownload|\.crswap|\.([cm]?[jt]sx?|ya?ml|json)\.(bak|orig|save(\.\d+)?)|\.tsbuildinfo|___jb_\w+___)$/i;

/** Whether a file or folder of this name is no part of a bundle. */
export function isScratch(name: string): boolean {
  return TOOL_FOLDERS.has(name) || SCRATCH.test(name) || CLAIM.test(name);
}

/** As `isScratch`, and Kubernetes' `..data` folders, whose files are reached through the links beside them. */
export function isOutsideContent(name: string): boolean {
  return name.startsWith("..") || isScratch(name);
}

/** Output that a running bundle may append to. A folder of such a name may well be a bundle. */
export function isLogFile(path: string): boolean {
  return /(\.log|[\\/]nohup\.out)$/i.test(path) && statOf(path)?.isFile() === true;
}

export function isArchiveName(name: string): boolean {
  return /\.(tgz|tar|tar\.gz|zip|jar)$/i.test(name);
}

/** Completes "it …", for a folder that is not meant as a bundle. */
export const NO_MANIFEST = "has no bundle.yaml";

/** Also true for a folder whose manifest's name is mistyped, which deserves an error rather than silence. */
export function isMeantAsBundle(folder: string): boolean {
  if (isBundleFolder(folder)) return true;
  const stems = entriesOf(folder).flatMap(({ name }) => /^(.+)\.ya?ml(\.txt)?$/i.exec(name)?.[1] ?? []);
  return stems.includes("bundle") || nearest("bundle", stems) !== undefined;
}
