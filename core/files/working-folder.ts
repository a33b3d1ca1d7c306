import { isAbsolute, parse, resolve } from "node:path";
import { BundleError, workingFolder } from "../errors/bundle-error.js";

/** The folder that a user's path is relative to. A full path needs none, and so works when that has been deleted. */
export function baseOf(path: string): string {
  const folder = workingFolder();
  if (folder !== undefined) return folder;
  if (isAbsolute(path)) return parse(path).root;
  throw new BundleError("WORKING_FOLDER_GONE", `"${path}" is relative to the working folder, which has been deleted`, {
    fix: "give a full path, or change to a folder that exists",
  });
}

/** `resolve`, for a path that a user gave. */
export function fullPath(path: string): string {
  return resolve(baseOf(path), path);
}
