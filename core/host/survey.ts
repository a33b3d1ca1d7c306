import type { PackageManager } from "../deploy/packages/manager.js";
import type { BundleError } from "../errors/bundle-error.js";
import type { BundleRecord } from "../lifecycle/bundles/record.js";
import { Explainer } from "../lifecycle/explanations/explain.js";
import type { Bundle } from "../lifecycle/types.js";
import type { Manifest } from "../manifest/types.js";
import { Scope } from "../services/scope.js";
import { HostInternals } from "./internals.js";
import type { HostOptions } from "./types.js";

export interface Survey {
  readonly bundles: { readonly bundle: Bundle; readonly problem?: BundleError }[];
  /** What kept a bundle from being installed at all, or an extension from counting. */
  readonly errors: BundleError[];
}

/** Tells which bundles could run, and why the others could not, from their manifests alone. `foresee` may know of a further cause. */
export async function survey(
  options: HostOptions,
  foresee: (manifest: Manifest) => BundleError | undefined,
): Promise<Survey> {
  const internals = new HostInternals({ ...options, watch: false });
  const { state, wiring, starter } = internals.lifecycle;
  const errors: BundleError[] = [];
  state.events.on(new Scope(undefined), "error", (error: BundleError) => errors.push(error));
  state.halted = true;
  internals.mode = "survey";
  const deployer = await internals.deployer();
  await deployer.start();
  await state.scheduler.idle();
  await deployer.stop();
  state.halted = false;

  const bundles = state.catalog.all();
  const failure = (bundle: BundleRecord): BundleError | undefined => foresee(bundle.manifest) ?? obstacleOf(bundle);
  const offered = new Set<string>();
  const lacking = (bundle: BundleRecord): string | undefined =>
    bundle.manifest.services.requires.find((name) => !offered.has(name));
  const queue = [...bundles];
  for (const bundle of queue) {
    const runs =
      bundle.revision && bundle.wanted && state.allows(bundle) && !failure(bundle) && lacking(bundle) === undefined;
    for (const name of runs ? bundle.manifest.services.provides : []) {
      if (offered.has(name)) continue;
      offered.add(name);
      for (const consumer of state.catalog.consumers.get(name)) queue.push(consumer);
    }
  }
  const explainer = new Explainer(state, wiring, starter, { lacking, failure });
  return { bundles: bundles.map((bundle) => ({ bundle: bundle.handle, problem: explainer.problem(bundle) })), errors };
}

/** Lets `work` change the packages of a host that is stopped. It sees that host's bundles, and none of them runs. */
export async function withStoppedHost<T>(
  options: HostOptions,
  work: (manager: PackageManager) => Promise<T>,
): Promise<T> {
  const internals = new HostInternals({ ...options, watch: false });
  const { state } = internals.lifecycle;
  // What is wrong with other bundles is for `status` to tell.
  state.events.on(new Scope(undefined), "error", () => {});
  state.halted = true;
  internals.mode = "edit";
  const deployer = await internals.deployer();
  const { packages } = await deployer.storage.stock();
  try {
    await deployer.start();
    return await work(packages);
  } finally {
    await deployer.stop();
  }
}

function obstacleOf(bundle: BundleRecord): BundleError | undefined {
  try {
    void bundle.config;
    return bundle.source.sandbox?.unapproved;
  } catch (error) {
    return error as BundleError;
  }
}
