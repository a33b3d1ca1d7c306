import type { Hooks } from "../services/hook-types.js";
import { createHooks } from "../services/hooks.js";
import type { Services } from "../services/types.js";
import type { Channel } from "./channel.js";
import type { Loans } from "./loans.js";
import type { HostOperations } from "./protocol.js";

/** In the worker: the hooks, whose calls the host makes. */
export function workerHooks(services: Services, channel: Channel<HostOperations>, loans: Loans): Hooks {
  let lastId = 0;
  return createHooks(services, async (mode, name, args, { timeout, signal, filter }) => {
    signal?.throwIfAborted();
    const id = ++lastId;
    const isWrapped = (value: unknown): boolean =>
      mode === "around" && value === args.at(-1) && typeof value === "function";
    const abort = (): void => channel.notify("abortHook", id);
    signal?.addEventListener("abort", abort);
    try {
      const options = { timeout, filter: filter?.toString(), hasSignal: signal !== undefined };
      return await loans.call(`the hook ${name}`, args, isWrapped, (sent) =>
        channel.call("callHook", id, mode, name, sent, options),
      );
    } catch (error) {
      throw signal?.aborted ? signal.reason : error;
    } finally {
      signal?.removeEventListener("abort", abort);
    }
  });
}
