import { stat } from "node:fs/promises";
import { BundleError } from "bundlehost";
import type { Scope } from "../transaction.js";

const FILE_FAULTS: Readonly<Record<string, string>> = {
  ENOENT: "its folder does not exist",
  ENOTDIR: "its folder does not exist",
  EISDIR: "it is a folder",
  EACCES: "you may not write there",
  ENOSPC: "the disk is full",
};

/** Only its owner may read an export or a backup: it has password hashes. */
export const PRIVATE = { mode: 0o600 };

export function unwritable(file: string, what: string, reason: string, cause?: unknown): BundleError {
  const fix = "name a file in a folder that you can write to";
  return new BundleError("EXPORT_UNWRITABLE", `the ${what} cannot be written`, {
    location: { file },
    reason,
    fix,
    cause,
  });
}

/** Writes an export or a backup, with errors for people, and never an empty store over an earlier file. */
export async function writeOutput<R>(scope: Scope, file: string, what: string, write: () => Promise<R>): Promise<R> {
  const isUntouched = scope.version === 0 && scope.directory.all("user").length === 0;
  if (isUntouched && (await stat(file).catch(() => undefined))?.size) {
    throw new BundleError("EXPORT_EMPTY", "the store is empty, so this file was not replaced", {
      location: { file },
      fix: "check that --data or BUNDLEHOST_DATABASE_URL names the store that you mean",
    });
  }
  try {
    return await write();
  } catch (error) {
    const { syscall, code = "", message } = error as NodeJS.ErrnoException;
    throw syscall ? unwritable(file, what, FILE_FAULTS[code] ?? message, error) : error;
  }
}
