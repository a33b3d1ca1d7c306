import { AsyncLocalStorage } from "node:async_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { check, contend, nanoseconds } from "../measure.js";

const service = { next: async (n) => n + 1 };

/** `call` is given the function that makes the call on the service. */
const time = (call) =>
  nanoseconds(async (steps) => {
    let sum = 0;
    for (let step = 0; step < steps; step++) sum = await call((s) => s.next(sum));
    return sum;
  }, 100_000);

async function reloadedHost(options) {
  const host = (await import("bundlehost")).createHost(options);
  const activator = { start: async (context) => context.services.register("s", service, { lang: "en" }) };
  const bundle = await host.install({ name: "a", version: "1.0.0", activator });
  await bundle.start();
  await bundle.update();
  return host;
}

await contend({
  bundlehost: () => reloadedHost().then(({ services }) => time((fn) => services.use("s", fn))),
  async metrics() {
    const host = await reloadedHost({ metrics: true });
    const figure = await time((fn) => host.services.use("s", fn));
    check(host.bundle("a").stats.calls === 2_500_000);
    return figure;
  },
  filtered: () => reloadedHost().then(({ services }) => time((fn) => services.use("s", fn, "(lang=en)"))),
  AsyncLocalStorage() {
    const storage = new AsyncLocalStorage();
    return time((fn) => storage.run({ service }, () => fn(service)));
  },
  "no host": () => time((fn) => fn(service)),
  async "busy host"() {
    void (await reloadedHost()).services.use("s", () => new Promise(() => {}));
    return time((fn) => fn(service));
  },
  async "idle host"() {
    await (await reloadedHost()).services.use("s", () => {});
    await sleep(1200);
    return time((fn) => fn(service));
  },
});
