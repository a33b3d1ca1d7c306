import { type ActivatorFactory, IDLE_COMPONENTS } from "../lifecycle/activator.js";
import type { BundleContext } from "../lifecycle/types.js";
import type { Manifest } from "../manifest/types.js";
import { appHolds } from "./container.js";
import { Ensemble } from "./ensemble.js";
import { planComponents } from "./plan.js";

/** An activator that runs components, inside the start and stop of the bundle's own activator if it has one. */
export function withComponents(
  types: readonly unknown[],
  makeOwn: ActivatorFactory | undefined,
  manifest: Manifest,
  appContainer: object | undefined,
): ActivatorFactory {
  const plans = planComponents(types, manifest, appHolds(appContainer, manifest));
  return () => {
    const own = makeOwn?.();
    let ensemble: Ensemble | undefined;
    return {
      async start(context: BundleContext): Promise<void> {
        await own?.start(context);
        ensemble = new Ensemble(plans, context, manifest, appContainer);
        await ensemble.start();
      },
      async stop(context: BundleContext): Promise<void> {
        try {
          await ensemble?.stop();
        } finally {
          await own?.stop?.(context);
        }
      },
      handleException: (error: unknown) => own?.handleException?.(error) ?? false,
      [IDLE_COMPONENTS]: () => ensemble?.idle() ?? [],
    };
  };
}
