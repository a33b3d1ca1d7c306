import { BundleError, messageOf } from "../errors/bundle-error.js";
import { locationInStack } from "../loader/blame.js";
import { manifestLocation } from "../manifest/location.js";
import type { Manifest } from "../manifest/types.js";

export function invalid(manifest: Manifest, type: string, reason: string, fix: string): BundleError {
  return new BundleError("COMPONENT_INVALID", `${type} of ${manifest.name} is not declared correctly`, {
    bundle: manifest.name,
    location: manifestLocation(manifest),
    reason,
    fix,
  });
}

export function typeUnknown(manifest: Manifest, type: string, index: number): BundleError {
  return new BundleError("COMPONENT_TYPE_UNKNOWN", `${type} of ${manifest.name} cannot be constructed`, {
    bundle: manifest.name,
    location: manifestLocation(manifest),
    reason:
      `nothing says what parameter ${index + 1} of its constructor is: an interface leaves no trace at run time, ` +
      "and a class only with decorator metadata",
    fix:
      "put @inject(TokenOrClass), @inject.config or @inject.log before the parameter,\n" +
      "or list every parameter: @component({ inject: [TokenOrClass, inject.config] }),\n" +
      "or, without decorators: static component = { inject: [TokenOrClass, inject.config] }",
  });
}

export function cycle(manifest: Manifest, path: readonly string[]): BundleError {
  return new BundleError("COMPONENT_CYCLE", `components of ${manifest.name} need each other: ${path.join(" → ")}`, {
    bundle: manifest.name,
    location: manifestLocation(manifest),
    fix: "let one of them take the other's service with { many: true }, or call it through context.services.use",
  });
}

export function failed(manifest: Manifest, what: string, causes: readonly unknown[]): BundleError {
  return new BundleError("COMPONENT_FAILED", what, {
    bundle: manifest.name,
    location: locationInStack(causes[0], manifest),
    reason: causes.map(messageOf).join("\n"),
    cause: causes.length === 1 ? causes[0] : new AggregateError(causes),
  });
}

/** Throws one error that tells of all of these, if there are any. */
export function throwAll(manifest: Manifest, errors: readonly unknown[]): void {
  if (errors.length === 1) throw errors[0];
  if (errors.length > 1) throw failed(manifest, `${errors.length} errors in components of ${manifest.name}`, errors);
}
