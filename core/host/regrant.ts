import type { BundleRecord } from "../lifecycle/bundles/record.js";
import type { Lifecycle } from "../lifecycle/lifecycle.js";
import type { GrantChange, Sandbox } from "../loader/types.js";

/**
 * Restarts a sandboxed bundle under its grants as they are now. If it has only gained, that is a reload like any other.
 * If it has lost any, its sandbox has been ended already, and there is nothing to roll back to. A start that then fails
 * is the bundle's problem, and no failure of the operator's change.
 */
export async function regrant(
  { operations, state }: Lifecycle,
  bundle: BundleRecord,
  change: GrantChange,
): Promise<void> {
  if (change === "none") return;
  const hasLost = change === "lost";
  const { wanted } = bundle;
  const renew = (): { update: Map<BundleRecord, BundleRecord["source"]> } => ({
    update: new Map([[bundle, (bundle.source.sandbox as Sandbox).regranted()]]),
  });
  // Asked for together, so that calls wait for the start.
  const steps = hasLost ? [operations.stop(bundle)] : [];
  steps.push(operations.change(bundle, "update", renew));
  if (hasLost && wanted) steps.push(operations.start(bundle));
  await Promise.all(steps.map((step) => step.catch((error: unknown) => state.events.report(error))));
}
