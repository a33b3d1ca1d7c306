import { inspect, types } from "node:util";
import { BundleError, type Location } from "bundlehost";
import { nearest } from "bundlehost/files";

export function mistake(location: Location, summary: string, fix: string, reason?: string): BundleError {
  return new BundleError("ACTF_INVALID", summary, { location, reason, fix });
}

/** A fix that names the likeliest candidate, or else says `otherwise`. */
export function suggest(word: string, candidates: Iterable<string>, otherwise: string): string {
  const meant = nearest(word, candidates);
  return meant ? `write ${meant}` : otherwise;
}

/** One line on what was thrown. A script's errors are of another realm, so `instanceof Error` would miss them. */
export function causeOf(error: unknown): string {
  if (error instanceof BundleError) return error.summary;
  return types.isNativeError(error) ? error.message : inspect(error, { breakLength: Number.POSITIVE_INFINITY });
}
