import type { ActivatorFactory } from "../lifecycle/start-stop/activator.js";
import type { Activator, BundleContext } from "../lifecycle/types.js";
import type { ActivatorOperations, StartData } from "./protocol.js";

/** In a worker or a sandbox: runs the activator as the host asks. */
export function activatorOperations(
  load: () => Promise<ActivatorFactory>,
  contextFor: (data: StartData) => BundleContext,
): Omit<ActivatorOperations, "close"> {
  let makeActivator: ActivatorFactory;
  let activator: Activator | undefined;
  let context: BundleContext;
  let failure: unknown;

  const attempt = async (step: () => unknown): Promise<void> => {
    try {
      await step();
    } catch (error) {
      failure = error;
      throw error;
    }
  };
  return {
    async evaluate() {
      makeActivator = await load();
    },
    start: (data) =>
      attempt(() => {
        context = contextFor(data);
        activator = makeActivator();
        return activator.start(context);
      }),
    stop: () => attempt(() => activator?.stop?.(context)),
    handleException: async () => (await activator?.handleException?.(failure)) === true,
  };
}
