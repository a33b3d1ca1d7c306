import { setImmediate } from "node:timers/promises";
import { callsAround } from "../services/call.js";
import { hooksOf } from "../services/hooks.js";
import { Scope } from "../services/scope.js";
import { ServiceView } from "../services/view.js";
import { after } from "../tasks/deadline.js";
import { EXCUSE_AFTER } from "../tasks/waits.js";
import { whenAwaited } from "../tasks/when-awaited.js";
import { HostInternals } from "./internals.js";
import { checkOptions } from "./options.js";
import { catchStrays, releaseStrays } from "./strays.js";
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
  const internals = new HostInternals(options);
  const { lifecycle } = internals;
  const { state, levels } = lifecycle;
  const scope = new Scope(undefined);
  const services = new ServiceView(state.registry, scope);
  let deploying = false;
  let stops = 0;
  const { catchStrayErrors, metrics } = options;
  if (catchStrayErrors) state.scheduler.context.trackAuthors().catchesStrays = true;
  const catchStraysIfAsked = (): void => void (catchStrayErrors && catchStrays(state));
  catchStraysIfAsked();

  /** Starts and stops take turns. Bundle code that asks for one cannot wait for it, as it may be waited for itself. */
  const inTurn = (step: () => Promise<void>): Promise<void> => {
    const { scheduler } = state;
    const inside = scheduler.caller !== undefined;
    const done = scheduler.context.outside(() => internals.lastTurn.then(step));
    internals.lastTurn = done.catch((error: unknown) => inside && state.events.report(error));
    return inside ? Promise.resolve() : done;
  };

  const start = async (stopsBefore: number): Promise<void> => {
    catchStraysIfAsked();
    if (metrics) await internals.loadMonitoring();
    internals.monitoring?.start();
    const deployer = internals.usesFiles ? await internals.deployer() : undefined;
    // A stop that was asked for since then has interrupted this start.
    if (state.halted && stops === stopsBefore) await levels.resume();
    if (deployer && !deploying) {
      deploying = true;
      await deployer.start().catch((error: unknown) => {
        deploying = false;
        throw error;
      });
    }
    await state.scheduler.idle();
  };

  const stop = async (): Promise<void> => {
    levels.interrupt();
    deploying = false;
    await internals.deployed?.stop();
    await levels.halt();
    await state.scheduler.idle();
    lifecycle.supervisor.cancel();
    internals.dataFolders.removeTemporary();
    // Node raises a rejection that the last stop has left unhandled only once the microtasks have run.
    if (catchStrayErrors) await setImmediate();
    releaseStrays(state);
    await internals.monitoring?.stop();
    state.scheduler.context.switchOff();
  };

  const setStartLevel = async (startLevel: number): Promise<void> => {
    checkOptions({ startLevel });
    internals.chosenLevel = startLevel;
    await levels.moveTo(startLevel);
  };

  // A getter that replaced a value would make V8 keep the host as a dictionary, and double the time of a `get`.
  const { monitor: _, ...framework } = internals.framework(scope);
  const host: Host = {
    ...framework,
    get monitor() {
      return internals.monitoring?.monitorFor(scope);
    },
    services,
    hooks: hooksOf(services),
    extensions: internals.descriptors.extensions(scope),
    start() {
      state.registry.invalidateAll();
      return state.hostStart.during(inTurn(start.bind(undefined, stops)));
    },
    stop: () => {
      stops++;
      levels.interrupt();
      internals.deployed?.storage.interrupt();
      const around = callsAround(state.scheduler.context.current);
      const stopped = inTurn(stop);
      // The stop cannot wait for a call that awaits it.
      const excuse = (): void => {
        for (const call of around) call.excuse();
      };
      return around.length > 0 ? whenAwaited(stopped, () => after(EXCUSE_AFTER, excuse)) : stopped;
    },
    resolve: () => lifecycle.resolveAll(),
    setStartLevel: (startLevel) => state.scheduler.offer(setStartLevel(startLevel)),
    [Symbol.asyncDispose]: () => host.stop(),
  };
  return host;
}
