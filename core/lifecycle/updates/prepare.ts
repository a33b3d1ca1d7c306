import type { BundleError } from "../../errors/bundle-error.js";
import { settle } from "../../tasks/deadline.js";
import type { Steps } from "../../tasks/task.js";
import type { BundleRecord } from "../bundles/record.js";
import type { Explainer } from "../explanations/explain.js";
import { awaitsApproval, failureOf, timedOut } from "../explanations/failures.js";
import type { StartStop } from "../start-stop/shutdown.js";
import type { Shape, Wiring } from "../wiring/wiring.js";

// What a transaction can find out while the old revisions still run, untouched.

/** Throws if a running bundle would come to require a service that is certain to be missing. */
export function checkServices(
  { state, starter, gate }: StartStop,
  explainer: Explainer,
  shapes: ReadonlyMap<BundleRecord, Shape>,
): void {
  const changed = [...shapes].filter(
    ([bundle, { source, values }]) => source !== bundle.source || values !== bundle.values,
  );
  // Any other code that is about to start may register the service, declared or not.
  if (changed.length !== 1 || [...shapes.keys()].some((other) => other.wanted && !other.isUp)) return;
  const [bundle, { source }] = changed[0] as [BundleRecord, Shape];
  const { manifest } = source;
  if (!bundle.activation || (manifest.activation === "lazy" && !bundle.woken) || !state.allows(source)) return;
  const mayStart = (other: BundleRecord): boolean => other.wanted === true && !other.failure;
  const mayCome = (name: string): boolean =>
    state.registry.named(name).length > 0 || gate.covers(name) || state.catalog.providers.get(name).some(mayStart);
  const absent = manifest.services.requires.find((name) => !mayCome(name));
  if (absent !== undefined && starter.starts.length === 0) throw explainer.awaited(bundle, absent, manifest);
}

/** Why a bundle that should run cannot. To wait for a service, or for approval, is no fault. */
export function faultOf(wiring: Wiring, bundle: BundleRecord): BundleError | undefined {
  if (awaitsApproval(bundle)) return undefined;
  if (bundle.failure || !bundle.wanted) return bundle.failure;
  if (!bundle.revision) return wiring.unresolved(bundle);
  try {
    if (!bundle.activation) bundle.revision.code.compile();
    return undefined;
  } catch (error) {
    return failureOf(bundle.manifest, "start", error);
  }
}

/** Evaluates the new code of the bundles that run, and compiles that of those that sleep. */
export function* loadCode({ state, runner }: StartStop, shapes: ReadonlyMap<BundleRecord, Shape>): Steps {
  const limit = state.environment.timeouts.startTimeout;
  for (const [bundle, { revision, source }] of shapes) {
    if (!revision || revision === bundle.revision || !bundle.isUp) continue;
    const { manifest } = source;
    try {
      if (!bundle.activation && source !== bundle.source) revision.code.compile();
      if (!bundle.activation) continue;
      const loaded = runner.load(revision);
      if (loaded instanceof Promise) yield loaded;
      // Nobody may import it today; a mistake in it should still not go live.
      if (manifest.exports === undefined || manifest.isolation === "worker" || source === bundle.source) continue;
      const exports = revision.code.exports();
      if (exports instanceof Promise)
        yield* settle(exports, limit, () => timedOut(manifest, "start", "loading its exports", limit));
    } catch (error) {
      throw failureOf(manifest, "start", error);
    }
  }
}
