import { BundleError, displayPath, type Location, messageOf } from "../errors/bundle-error.js";
import type { Manifest } from "../manifest/types.js";

type Phase = "start" | "stop";

export function activatorFailed(manifest: Manifest, phase: Phase, cause: unknown): BundleError {
  const { name, version } = manifest;
  return new BundleError(phase === "start" ? "START_FAILED" : "STOP_FAILED", `${name} ${version} failed to ${phase}`, {
    bundle: name,
    location: throwSite(cause, manifest),
    reason: `its ${phase} threw: ${messageOf(cause)}`,
    fix: cause instanceof BundleError ? undefined : "correct the activator, or return true from its handleException",
    cause,
  });
}

export function timedOut(manifest: Manifest, phase: Phase, what: string, limit: number): BundleError {
  const { name, version, file } = manifest;
  return new BundleError(phase === "start" ? "START_TIMEOUT" : "STOP_TIMEOUT", `${name} ${version} hangs`, {
    bundle: name,
    location: file === undefined ? undefined : { file },
    reason: `${what} did not finish within ${limit} ms`,
    fix: `leave long work to the background, or raise ${phase}Timeout`,
  });
}

export function uninstalled({ name, version }: Manifest): BundleError {
  return new BundleError("BUNDLE_UNINSTALLED", `${name} ${version} is uninstalled`, {
    bundle: name,
    fix: "install it again, and use the bundle that install returns",
  });
}

export function notRunnable({ name, version, fragmentHost }: Manifest): BundleError {
  return new BundleError("BUNDLE_IS_FRAGMENT", `${name} ${version} is a fragment, which neither starts nor stops`, {
    bundle: name,
    fix: `start or stop its host, ${fragmentHost?.name}`,
  });
}

export function duplicate({ name, version, file }: Manifest, otherLocation: string | undefined): BundleError {
  return new BundleError("BUNDLE_DUPLICATE", `${name} ${version} is already installed`, {
    bundle: name,
    location: file === undefined ? undefined : { file },
    reason: otherLocation && `the other copy is ${displayPath(otherLocation)}`,
    fix: "remove one of them, give this one another name or version, or update the installed one",
  });
}

/** The innermost place in the bundle's own files that the stack names. */
function throwSite(error: unknown, { folder, file }: Manifest): Location | undefined {
  if (folder === undefined) return undefined;
  for (const frame of error instanceof Error ? String(error.stack).split("\n    at ").slice(1) : []) {
    const at = frame.indexOf(folder);
    const place = at < 0 ? null : /^([\\/].+):(\d+):(\d+)\)?$/.exec(frame.slice(at + folder.length));
    if (place && !place[1]?.includes("node_modules")) {
      return { file: folder + place[1], line: Number(place[2]), column: Number(place[3]) };
    }
  }
  return file === undefined ? undefined : { file };
}
