import type { Hooks } from "../services/hook-types.js";
import { createHooks } from "../services/hooks.js";
import type { Services } from "../services/types.js";
import type { Channel } from "./channel.js";
import { unpack } from "./parcel.js";
import type { HostOperations } from "./protocol.js";
import type { StandIns } from "./stand-ins.js";

/** In the worker: the hooks, whose calls the host makes. */
export function workerHooks(services: Services, channel: Channel<HostOperations>, standIns: StandIns): Hooks {
  /** Loans are weak, so this is what keeps the function that an `around` wraps alive. */
  const pending = new Map<number, unknown[]>();
  let lastId = 0;
  return createHooks(services, async (mode, name, args, { timeout, signal, filter }) => {
    signal?.throwIfAborted();
    const id = ++lastId;
    const isWrapped = (value: unknown): boolean =>
      mode === "around" && value === args.at(-1) && typeof value === "function";
    const sent = standIns.packArguments(`the hook ${name}`, args, isWrapped);
    const abort = (): void => channel.notify("abortHook", id);
    signal?.addEventListener("abort", abort);
    pending.set(id, args);
    try {
      const options = { timeout, filter: filter?.toString(), hasSignal: signal !== undefined };
      return unpack(await channel.call("callHook", id, mode, name, sent, options));
    } catch (error) {
      throw signal?.aborted ? signal.reason : error;
    } finally {
      pending.delete(id);
      signal?.removeEventListener("abort", abort);
    }
  });
}
