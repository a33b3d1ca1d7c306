import { BundleError, messageOf } from "bundlehost";

/** Loads an optional peer dependency, and says how to get it if it is absent. */
export async function importPeer<T>(name: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    // The loader's message asks whether it is a bundle, which would mislead here.
    const absent = cause instanceof BundleError && cause.code === "ERR_MODULE_NOT_FOUND";
    throw new BundleError("JOBS_PACKAGE_MISSING", `jobs on several machines need the npm package ${name}`, {
      reason: absent ? "it is not installed" : messageOf(cause),
      fix: "run: npm install bullmq ioredis pg",
      cause,
    });
  }
}
