import { contend, nanoseconds } from "../measure.js";

const service = { next: async (n) => n + 1 };

await contend({
  async bundlehost() {
    const host = (await import("bundlehost")).createHost();
    const activator = { start: async (context) => context.services.register("s", service) };
    const bundle = await host.install({ name: "a", version: "1.0.0", activator });
    await bundle.start();
    await bundle.update();
    return nanoseconds(async (steps) => {
      let sum = 0;
      for (let step = 0; step < steps; step++) sum = await host.services.use("s", (s) => s.next(sum));
      return sum;
    }, 200_000);
  },
  bare: () =>
    nanoseconds(async (steps) => {
      let sum = 0;
      for (let step = 0; step < steps; step++) sum = await service.next(sum);
      return sum;
    }, 200_000),
});
