import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { BundleError } from "../errors/bundle-error.js";

/** The file that this code runs from. A bundler that writes CommonJS leaves `import.meta` empty. */
export const ownUrl: string = import.meta.url ?? pathToFileURL(__filename).href;

/** Node's `require`, for our own dependencies and for modules by their full paths. */
export const hostRequire: NodeJS.Require = createRequire(ownUrl);

/** Loads one of our own dependencies. */
export function requireLibrary(name: string): unknown {
  return hostRequire(resolveLibrary(name));
}

export function resolveLibrary(name: string): string {
  try {
    return hostRequire.resolve(name);
  } catch (cause) {
    if (!isInlined()) throw cause;
    try {
      // Some libraries lie beside the package's own code, where the app cannot see them.
      return createRequire(hostRequire.resolve("bundlehost")).resolve(name);
    } catch {
      throw inlined(`it cannot find the package ${name}`, { cause });
    }
  }
}

/** Where the package lies, with its shipped bundles and manifests. */
export function packageFolder(): string {
  return isInlined() ? dirname(resolveLibrary("bundlehost/package.json")) : fileURLToPath(new URL("..", ownUrl));
}

/** The URL of the file of ours with which a thread of `bundle` begins. */
export function ownFile(name: "worker.js" | "thread.js" | "sandbox.js", bundle: string): string {
  if (isInlined()) throw inlined(`it cannot start a thread for ${bundle}`, { bundle });
  return new URL(name, ownUrl).href;
}

/** Whether a bundler has copied this code into an app's file, away from the other files of the package. */
function isInlined(): boolean {
  return !["worker.js", "thread.js", "files.js"].every((name) => existsSync(new URL(name, ownUrl)));
}

function inlined(consequence: string, details: { bundle?: string; cause?: unknown }): BundleError {
  return new BundleError("HOST_INLINED", `bundlehost was bundled into the app, so ${consequence}`, {
    ...details,
    fix: 'mark "bundlehost" as external (esbuild: --external:bundlehost), and install it where the app runs',
  });
}
