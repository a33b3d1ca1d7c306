import { isAbsolute } from "node:path";
import { BundleError, displayPath, messageOf } from "../../errors/bundle-error.js";
import { asReported, fixForTypeScriptInNode, locationInStack } from "../../loader/blame.js";
import { manifestLocation } from "../../manifest/location.js";
import { hideSecrets, secretsOf } from "../../manifest/secrets.js";
import type { Manifest } from "../../manifest/types.js";
import type { Party } from "../../services/record.js";
import { activationOf } from "../bundles/activation.js";
import type { BundleRecord } from "../bundles/record.js";

export type Phase = "start" | "stop";

/** The message of what a bundle's code threw, which may quote a secret from its config. */
export function thrownBy(manifest: Manifest | undefined, thrown: unknown): string {
  return hideSecrets(messageOf(thrown), manifest ? secretsOf(manifest) : []);
}

export function activatorFailed(manifest: Manifest, phase: Phase, thrown: unknown): BundleError {
  const { name, version } = manifest;
  const cause = asReported(thrown);
  const fix = fixForTypeScriptInNode(cause) ?? fixForMissingFile(cause) ?? "correct the activator, or its config";
  return new BundleError(phase === "start" ? "START_FAILED" : "STOP_FAILED", `${name} ${version} failed to ${phase}`, {
    bundle: name,
    location: locationInStack(cause, manifest) ?? manifestLocation(manifest),
    reason: `its ${phase} threw: ${thrownBy(manifest, cause)}`,
    fix: cause instanceof BundleError ? undefined : fix,
    cause,
  });
}

/** Goes by the message, which is all that is sure to come from a worker. */
function fixForMissingFile(cause: unknown): string | undefined {
  const path = /^ENOENT: [^']*'([^']*)'/.exec(messageOf(cause))?.[1];
  if (path === undefined) return undefined;
  const fix = "create the file or its folder, or correct the path";
  if (isAbsolute(path)) return fix;
  return `${fix}\na relative path starts at the working folder; for a file of the bundle, write new URL("./name", import.meta.url)`;
}

export function callbackFailed(party: Party | undefined, what: string, cause: unknown): BundleError {
  const bundle = party?.handle.name;
  const manifest = activationOf(party)?.manifest;
  const message = thrownBy(manifest, cause);
  return new BundleError("CALLBACK_FAILED", `${what} of ${bundle ?? "the app"} failed: ${message}`, {
    bundle,
    location: manifest && locationInStack(cause, manifest),
    fix: "catch the error there; the host has carried on without it",
    cause,
  });
}

/** A listener's own timeout has said all that there is to say. */
export function listenerFailed(party: Party | undefined, what: string, cause: unknown): BundleError {
  const isOwnTimeout =
    cause instanceof BundleError && cause.code === "HOOK_TIMEOUT" && cause.summary.startsWith(`${what} of `);
  return isOwnTimeout ? cause : callbackFailed(party, what, cause);
}

export function handoverFailed(manifest: Manifest, cause: unknown): BundleError {
  const { name } = manifest;
  return new BundleError("CALLBACK_FAILED", `the handover of ${name} failed: ${thrownBy(manifest, cause)}`, {
    bundle: name,
    location: locationInStack(cause, manifest),
    fix: `the fault is in the code that runs now; to replace that without its state, stop ${name}, update it and start it`,
    cause,
  });
}

export function handoverInOverlap(manifest: Manifest): BundleError {
  const { name } = manifest;
  return new BundleError("HANDOVER_IN_OVERLAP", `${name} has reload: overlap, and so cannot use onHandover`, {
    bundle: name,
    location: manifestLocation(manifest),
    reason: "its successor starts while it still takes calls, so there is no moment at which its state is final",
    fix: "keep the state in a service of another bundle, or remove reload: overlap",
  });
}

/** An error that already names a bundle stands as it is. */
export function failureOf(manifest: Manifest, phase: Phase, error: unknown): BundleError {
  return error instanceof BundleError && error.bundle ? error : activatorFailed(manifest, phase, error);
}

export function timedOut(
  manifest: Manifest,
  phase: Phase,
  what: string,
  limit: number,
  awaited: readonly string[] = [],
): BundleError {
  const { name, version } = manifest;
  const waiting = awaited.length > 0 ? `; it was waiting for ${awaited.slice(0, 3).join(", ")}` : "";
  return new BundleError(phase === "start" ? "START_TIMEOUT" : "STOP_TIMEOUT", `${name} ${version} hangs`, {
    bundle: name,
    location: manifestLocation(manifest),
    reason: `${what} did not finish within ${limit} ms${waiting}`,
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

/** Such a bundle has refused to start, which is no fault of its own. */
export function awaitsApproval({ failure, source }: BundleRecord): boolean {
  return failure?.code === "APPROVAL_NEEDED" && source.sandbox?.unapproved !== undefined;
}

export function nameTaken(manifest: Manifest, otherLocation: string | undefined): BundleError {
  const { name } = manifest;
  return new BundleError(
    "BUNDLE_DUPLICATE",
    `a sandboxed bundle cannot have the name ${name}, which another bundle has`,
    {
      bundle: name,
      location: manifestLocation(manifest),
      reason: otherLocation && `the other is ${displayPath(otherLocation)}`,
      fix: "remove it, or have its author give it a name of its own",
    },
  );
}

export function duplicate(manifest: Manifest, otherLocation: string | undefined): BundleError {
  const { name, version } = manifest;
  return new BundleError("BUNDLE_DUPLICATE", `${name} ${version} is already installed`, {
    bundle: name,
    location: manifestLocation(manifest),
    reason: otherLocation && `the other copy is ${displayPath(otherLocation)}`,
    fix: "remove one of them, give this one another name or version, or update the installed one",
  });
}
