import { AsyncLocalStorage } from "node:async_hooks";
import { contend, nanoseconds } from "../measure.js";

const listeners = Array.from({ length: 10 }, () => async (event) => {
  event.heard++;
});

const time = (emit) =>
  nanoseconds(async (steps) => {
    const event = { heard: 0 };
    for (let step = 0; step < steps; step++) await emit(event);
    if (event.heard !== steps * listeners.length) throw new Error(`${event.heard} calls for ${steps} events`);
    return steps;
  }, 30_000);

async function tapableHook() {
  const hook = new (await import("tapable")).default.AsyncSeriesHook(["event"]);
  for (const [index, listener] of listeners.entries()) hook.tapPromise(`p${index}`, listener);
  return hook;
}

await contend({
  async bundlehost() {
    const host = (await import("bundlehost")).createHost();
    for (const [index, listener] of listeners.entries()) {
      const activator = { start: ({ hooks }) => hooks.on("h", listener) };
      await (await host.install({ name: `p${index}`, version: "1.0.0", activator })).start();
    }
    return time((event) => host.hooks.emit("h", event));
  },
  async hookable() {
    const hooks = (await import("hookable")).createHooks();
    for (const listener of listeners) hooks.hook("h", listener);
    return time((event) => hooks.callHook("h", event));
  },
  async emittery() {
    const emitter = new (await import("emittery")).default();
    for (const listener of listeners) emitter.on("h", listener);
    return time((event) => emitter.emitSerial("h", event));
  },
  tapable: () => tapableHook().then((hook) => time((event) => hook.promise(event))),
  async "tapable in a storage"() {
    const [hook, storage] = [await tapableHook(), new AsyncLocalStorage()];
    return time((event) => storage.run(event, () => hook.promise(event)));
  },
});
