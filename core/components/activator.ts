import { type ActivatorFactory, IDLE_COMPONENTS } from "../lifecycle/start-stop/activator.js";
import type { BundleContext } from "../lifecycle/types.js";
import type { Manifest } from "../manifest/types.js";
import { ComponentSet } from "./component-set.js";
import { appHolds } from "./container.js";
import { defineComponents } from "./definition.js";

/** An activator that runs components, inside the start and stop of the bundle's own activator if it has one. */
export function withComponents(
  types: readonly unknown[],
  makeOwn: ActivatorFactory | undefined,
  manifest: Manifest,
  appContainer: object | undefined,
): ActivatorFactory {
  const definitions = defineComponents(types, manifest, appHolds(appContainer, manifest));
  return () => {
    const own = makeOwn?.();
    let components: ComponentSet | undefined;
    return {
      async start(context: BundleContext): Promise<void> {
        await own?.start(context);
        components = new ComponentSet(definitions, context, manifest, appContainer);
        await components.start();
      },
      async stop(context: BundleContext): Promise<void> {
        try {
          await components?.stop();
        } finally {
          await own?.stop?.(context);
        }
      },
      handleException: (error: unknown) => own?.handleException?.(error) ?? false,
      [IDLE_COMPONENTS]: () => components?.idle() ?? [],
    };
  };
}
