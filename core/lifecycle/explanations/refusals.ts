import { BundleError } from "../../errors/bundle-error.js";
import { nearest } from "../../files/nearest.js";
import { manifestLocation } from "../../manifest/location.js";
import type { Call } from "../../services/call.js";
import type { BundleRecord } from "../bundles/record.js";
import type { Refusal } from "../types.js";

export type Request = "update" | "refresh" | "configure";

/** The changes that were asked of a bundle through the API and refused, each until a later one takes its place. */
export class Refusals {
  readonly #errors = new Map<BundleRecord, Map<Request, BundleError>>();

  all(): Refusal[] {
    return [...this.#errors].flatMap(([{ handle }, errors]) =>
      [...errors.values()].map((error) => ({ name: handle.name, bundle: handle, error })),
    );
  }

  add(bundle: BundleRecord, request: Request, error: BundleError): void {
    this.#errors.set(bundle, (this.#errors.get(bundle) ?? new Map()).set(request, error));
  }

  /** Without a request, all of the bundle's. */
  clear(bundle: BundleRecord, ...requests: Request[]): void {
    const errors = this.#errors.get(bundle);
    for (const request of requests) errors?.delete(request);
    if (requests.length === 0 || errors?.size === 0) this.#errors.delete(bundle);
  }
}

export function interrupted({ manifest }: BundleRecord, byHost: boolean): BundleError {
  const { name } = manifest;
  return new BundleError("UPDATE_INTERRUPTED", `the change to ${name} was not made`, {
    bundle: name,
    reason: `${byHost ? "the host" : name} was stopped before the change could be tried`,
    fix: "ask for it again",
  });
}

export function serviceDropped({ manifest, activation }: BundleRecord, service: string): BundleError {
  const { name, version } = manifest;
  const similar = nearest(
    service,
    [...(activation?.records ?? [])].map((record) => record.name),
  );
  return new BundleError(
    "SERVICE_NOT_REGISTERED",
    `${name} ${version} declares the service ${service}, and did not register it`,
    {
      bundle: name,
      location: manifestLocation(manifest),
      reason: `the code that it replaces did${similar ? `; the new code registers ${similar}` : ""}`,
      fix: `register ${service} in its start, or remove it from services.provides`,
    },
  );
}

export function drainStalled({ manifest }: BundleRecord, calls: readonly Call[], attempts: number): BundleError {
  const services = [...new Set(calls.map(({ name }) => name))].join(", ");
  return new BundleError("DRAIN_STALLED", `${manifest.name} found no moment without a call, in ${attempts} attempts`, {
    bundle: manifest.name,
    reason: `the calls to ${services} end only while new ones are let through, as when they wait in a queue for each other`,
    fix: "try again under less load, or give it reload: overlap",
  });
}

/** The error of a change, with the news that the old revisions did not all come back. */
export function rollbackFailed(error: BundleError, problems: readonly BundleError[]): BundleError {
  const { code, summary, bundle, location, reason, fix, cause } = error;
  const told = problems.slice(0, 3).map((problem) => [problem.summary, problem.reason].filter(Boolean).join(": "));
  const lines = [reason, `the rollback failed too, so the old revision does not run either: ${told.join("; ")}`];
  return new BundleError(code, summary, { bundle, location, reason: lines.filter(Boolean).join("\n"), fix, cause });
}
