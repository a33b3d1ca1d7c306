import type { BundleContext } from "../lifecycle/types.js";
import { pack, packThrown, unpack } from "./parcel.js";
import type { ContextOperations } from "./protocol.js";
import type { Thread } from "./thread.js";

/** Does with a bundle's real context what its worker asks for. */
export function contextOperations(context: BundleContext, thread: Thread): ContextOperations {
  const { signal } = context;
  const cancels = new Map<number, () => void>();
  const hookCalls = new Map<number, AbortController>();
  signal.addEventListener("abort", () => void thread.callIfAlive("abort", packThrown(signal.reason)).catch(() => {}));

  return {
    fact: (name) => pack(context.bundle[name], `bundle.${name}`),
    dataFolder: () => context.dataFolder,
    log(level, bindings, args) {
      const fields = unpack(bindings) as Record<string, unknown>;
      const logger = Object.keys(fields).length > 0 ? context.log.child(fields) : context.log;
      Reflect.apply(logger[level], logger, args.map(unpack));
    },
    async callHook(id, mode, name, args, { hasSignal, ...options }) {
      if (hasSignal) hookCalls.set(id, new AbortController());
      try {
        const calls = context.hooks.with({ ...options, signal: hookCalls.get(id)?.signal });
        const result: unknown = await Reflect.apply(calls[mode], calls, [name, ...thread.loans.receiveAll(args)]);
        return await thread.loans.sendResult(result, `the hook ${name}`);
      } finally {
        hookCalls.delete(id);
      }
    },
    abortHook: (id) => hookCalls.get(id)?.abort(),
    onStop(id) {
      cancels.set(
        id,
        context.onStop(() => thread.callIfAlive("runOnStop", id)),
      );
    },
    cancelOnStop(id) {
      cancels.get(id)?.();
      cancels.delete(id);
    },
    onHandover(id) {
      context.onHandover(async () => {
        const parcel = await thread.callIfAlive("runHandover", id);
        return parcel && unpack(parcel);
      });
    },
  };
}
