import { BundleError } from "bundlehost";
import { messageOf } from "./message.js";

/** Loads an optional peer dependency, and says how to get it if it is absent. */
export async function importPeer<T>(name: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    throw new BundleError("JOBS_PACKAGE_MISSING", `jobs on several machines need the npm package ${name}`, {
      reason: messageOf(cause).split("\n")[0],
      fix: "run: npm install bullmq ioredis pg",
      cause,
    });
  }
}
