import { BundleError, displayPath } from "../../errors/bundle-error.js";
import type { LockedSet } from "./locked.js";
import { readLockfile } from "./lockfile.js";
import type { PackageRecord } from "./record.js";

/** What the lockfile, or a command while the host was stopped, asks for. */
export interface Wish {
  readonly packages: LockedSet;
  readonly hash?: string;
}

/** Reads what the packages should be, if anything says so. */
export function readWish(
  lockfile: string | undefined,
  { next, lockfile: known }: PackageRecord,
  warn: (message: string) => unknown,
): Wish | undefined {
  const wish = lockfile === undefined ? undefined : readLockfile(lockfile);
  if (lockfile !== undefined) {
    const file = displayPath(lockfile);
    if (!wish) warn(`there is no lockfile ${file} to follow`);
    else if (next && !known) warn(`${file} overrules a command that was not told of it; run that again with --host`);
  }
  return wish ?? (next && { packages: next });
}

/** Says that a wish is not in effect. */
export function refusalOf(cause: BundleError, lockfile: string | undefined): BundleError {
  if (cause.code.startsWith("LOCKFILE_")) return cause;
  const subject = lockfile ? "the lockfile" : "the change of packages that was made while the host was stopped";
  return new BundleError("PACKAGES_REFUSED", `${subject} is not in effect, and what ran before stays`, {
    bundle: cause.bundle,
    location: lockfile ? { file: lockfile } : undefined,
    reason: cause.message,
    cause,
  });
}
