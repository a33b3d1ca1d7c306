import { inspect } from "node:util";
import { BundleError, messageOf } from "../errors/bundle-error.js";
import type { Bundle, BundleContext, Logger } from "../lifecycle/types.js";
import type { Config } from "../manifest/types.js";
import type { Channel } from "./channel.js";
import type { Loans } from "./loans.js";
import { type Parcel, pack, packMembers, packThrown, tryPack, unpack, unpackThrown } from "./parcel.js";
import type { BundleFact, CallbackOperations, HostOperations, LogLevel, StartData } from "./protocol.js";
import type { StandIns } from "./stand-ins.js";
import { unsupported } from "./unsupported.js";
import { workerHooks } from "./worker-hooks.js";
import { WorkerServices } from "./worker-services.js";

const FACTS: readonly BundleFact[] = ["state", "condition", "problem", "location", "config", "started"];
const HOST_ONLY = [
  "descriptor",
  "wires",
  "stats",
  "start",
  "stop",
  "update",
  "refresh",
  "configure",
  "permissions",
  "grant",
  "uninstall",
];

/** In the worker: the context that the activator gets. */
export function workerContext(
  data: StartData,
  channel: Channel<HostOperations>,
  standIns: StandIns,
  loans: Loans,
): BundleContext {
  const { name } = data.bundle;
  const controller = new AbortController();
  const callbacks = new Map<number, () => unknown>();
  let lastId = 0;

  const keep = (operation: "onStop" | "onHandover", fn: () => unknown): number => {
    channel.callBlocking(operation, ++lastId);
    callbacks.set(lastId, fn);
    return lastId;
  };
  const guard = async (what: string, callback: () => unknown): Promise<void> => {
    try {
      await callback();
    } catch (cause) {
      const details = { bundle: name, fix: "catch the error there; the host has carried on without it", cause };
      const error = new BundleError("CALLBACK_FAILED", `${what} of ${name} failed: ${messageOf(cause)}`, details);
      channel.callBlocking("report", packThrown(error));
    }
  };
  channel.offer({
    abort: (reason) => controller.abort(unpackThrown(reason)),
    runOnStop: async (id) => void (await callbacks.get(id)?.()),
    runHandover: async (id) => pack(await callbacks.get(id)?.(), `the handover of ${name}`),
  } satisfies CallbackOperations);

  const bundle = refusing({ ...data.bundle, shared: false }, name, "context.bundle", HOST_ONLY) as Bundle;
  for (const fact of FACTS)
    Object.defineProperty(bundle, fact, { get: () => unpack(channel.callBlocking("fact", fact)) });

  const services = new WorkerServices(channel, standIns, guard);
  const context: Omit<BundleContext, "host" | "extensions"> = {
    bundle,
    config: unpack(data.config) as Config,
    handover: unpack(data.handover),
    services,
    hooks: workerHooks(services, channel, loans),
    log: logger(channel, {}),
    signal: controller.signal,
    get dataFolder(): string {
      return channel.callBlocking("dataFolder");
    },
    onStop(fn) {
      const id = keep("onStop", fn);
      return () => {
        if (callbacks.delete(id)) channel.callBlocking("cancelOnStop", id);
      };
    },
    onHandover: (fn) => void keep("onHandover", fn),
  };
  return refusing(context, name, "context", ["host", "extensions"]) as BundleContext;
}

function refusing(object: object, bundle: string, path: string, keys: readonly string[]): object {
  for (const key of keys) {
    Object.defineProperty(object, key, {
      get(): never {
        throw unsupported(bundle, `${path}.${key}`);
      },
    });
  }
  return object;
}

/** It waits for the host to take each line, so that a loop which logs cannot fill the host's memory. */
export function logger(channel: Channel<HostOperations>, bindings: object): Logger {
  const method =
    (level: LogLevel) =>
    (...args: unknown[]): void =>
      channel.callBlocking("log", level, packMembers(bindings), args.map(packLogged));
  return {
    debug: method("debug"),
    info: method("info"),
    warn: method("warn"),
    error: method("error"),
    child: (fields) => logger(channel, { ...bindings, ...fields }),
  };
}

/** Logging never throws: what cannot be cloned is sent as text. */
function packLogged(value: unknown): Parcel {
  const whole = tryPack(value);
  if (whole) return whole;
  if (typeof value !== "object") return pack(inspect(value), "a log line");
  const fields = Object.entries(value as object).map(([key, field]) => [key, tryPack(field) ? field : inspect(field)]);
  return pack(Object.fromEntries(fields), "a log line");
}
