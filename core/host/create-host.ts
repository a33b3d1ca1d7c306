import { Scope } from "../services/scope.js";
import { ServiceView } from "../services/view.js";
import { Assembly } from "./assembly.js";
import { checkOptions } from "./options.js";
import type { Host, HostOptions } from "./types.js";

/**
 * Makes a host. It shares nothing with other hosts, and touches no file before `start` or `install`.
 *
 * @example
 * await using host = createHost({ bundles: ["./plugins"], watch: true });
 * await host.start();
 * await host.services.use(Greeter, (greeter) => greeter.greet("you"));
 */
export function createHost(options: HostOptions = {}): Host {
  const assembly = new Assembly(options);
  const { runtime } = assembly;
  const { kernel, levels } = runtime;
  const scope = new Scope(undefined);
  let deploying = false;
  let stops = 0;

  /** Starts and stops take turns. Bundle code that asks for one cannot wait for it, as it may be waited for itself. */
  const inTurn = (step: () => Promise<void>): Promise<void> => {
    const { scheduler } = kernel;
    const inside = scheduler.caller !== undefined;
    const done = scheduler.outside(() => assembly.lastTurn.then(step));
    assembly.lastTurn = done.catch((error: unknown) => inside && kernel.events.report(error));
    return inside ? Promise.resolve() : done;
  };

  const start = async (stopsBefore: number): Promise<void> => {
    const deployer = assembly.usesFiles ? await assembly.deployer() : undefined;
    // A stop that was asked for since then has interrupted this start.
    if (kernel.halted && stops === stopsBefore) await levels.resume();
    if (deployer && !deploying) {
      deploying = true;
      await deployer.start().catch((error: unknown) => {
        deploying = false;
        throw error;
      });
    }
    await kernel.scheduler.idle();
  };

  const stop = async (): Promise<void> => {
    levels.interrupt();
    deploying = false;
    await assembly.deployed?.stop();
    await levels.halt();
    await kernel.scheduler.idle();
    runtime.supervisor.cancel();
    assembly.dataFolders.removeTemporary();
  };

  const host: Host = {
    ...assembly.framework(scope),
    services: new ServiceView(kernel.registry, scope),
    extensions: assembly.descriptors.extensions(scope),
    start: () => kernel.opening.during(inTurn(start.bind(undefined, stops))),
    stop: () => {
      stops++;
      levels.interrupt();
      return kernel.awaiters.watch(inTurn(stop));
    },
    resolve: () => runtime.resolveAll(),
    setStartLevel: async (startLevel) => {
      checkOptions({ startLevel });
      assembly.chosenLevel = startLevel;
      await levels.moveTo(startLevel);
    },
    [Symbol.asyncDispose]: () => host.stop(),
  };
  return host;
}
