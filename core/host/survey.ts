import type { BundleError } from "../errors/bundle-error.js";
import { Explainer } from "../lifecycle/explain.js";
import type { Bundle } from "../lifecycle/types.js";
import type { Unit } from "../lifecycle/unit.js";
import { Scope } from "../services/scope.js";
import { Assembly } from "./assembly.js";
import type { HostOptions } from "./types.js";

export interface Survey {
  readonly bundles: { readonly bundle: Bundle; readonly problem?: BundleError }[];
  /** What kept a bundle from being installed at all, or an extension from counting. */
  readonly errors: BundleError[];
}

/** Tells which bundles could run, and why the others could not, from their manifests alone. */
export async function survey(options: HostOptions): Promise<Survey> {
  const assembly = new Assembly({ ...options, watch: false });
  const { kernel, wiring } = assembly.runtime;
  const errors: BundleError[] = [];
  kernel.events.on(new Scope(undefined), "error", (error: BundleError) => errors.push(error));
  kernel.halted = true;
  const deployer = await assembly.deployer();
  await deployer.start();
  await kernel.scheduler.idle();
  await deployer.stop();
  kernel.halted = false;

  const units = kernel.catalog.all();
  const offered = new Set<string>();
  const lacking = (unit: Unit): string | undefined =>
    unit.manifest.services.requires.find((name) => !offered.has(name));
  const queue = [...units];
  for (const unit of queue) {
    const runs =
      unit.revision && unit.wanted && kernel.allows(unit) && !configError(unit) && lacking(unit) === undefined;
    for (const name of runs ? unit.manifest.services.provides : []) {
      if (offered.has(name)) continue;
      offered.add(name);
      for (const consumer of kernel.catalog.consumers.get(name)) queue.push(consumer);
    }
  }
  const explainer = new Explainer(kernel, wiring, { lacking, failure: configError });
  return { bundles: units.map((unit) => ({ bundle: unit.handle, problem: explainer.problem(unit) })), errors };
}

function configError(unit: Unit): BundleError | undefined {
  try {
    void unit.config;
    return undefined;
  } catch (error) {
    return error as BundleError;
  }
}
