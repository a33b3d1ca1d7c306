import { BundleError } from "../errors/bundle-error.js";

export function unsupported(bundle: string, what: string): BundleError {
  return new BundleError(
    "WORKER_UNSUPPORTED",
    `${what} is not available to ${bundle}, which runs in a thread of its own`,
    {
      bundle,
      fix: "do that in a bundle without isolation, and let the two talk through a service",
    },
  );
}
