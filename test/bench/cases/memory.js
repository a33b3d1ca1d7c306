// Plugin n provides the service sn, and needs that of its parent in a binary tree. The import is not timed.
import { check, contend, heapBytes, milliseconds, range } from "../measure.js";

const parent = (n) => (n - 1) >> 1;
let started = 0;
const serviceFrom = (needed) => {
  started++;
  return { depth: (needed?.depth ?? 0) + 1 };
};

async function timed(size, work) {
  const time = await milliseconds(work);
  check(started === size);
  return time;
}

async function fill(host, size) {
  const bundles = [];
  for (const n of range(size)) {
    const requires = n ? [`s${parent(n)}`] : [];
    const start = ({ services }) =>
      void services.register(`s${n}`, serviceFrom(n ? services.get(requires[0]) : undefined));
    bundles.push(
      host.install({
        name: `p${n}`,
        version: "1.0.0",
        services: { provides: [`s${n}`], requires },
        activator: { start },
      }),
    );
  }
  await Promise.all((await Promise.all(bundles)).map((bundle) => bundle.start()));
  return host;
}

await contend({
  async bundlehost(size) {
    const { createHost } = await import("bundlehost");
    return timed(size, () => fill(createHost(), size));
  },
  async "start-stop"(size) {
    const { createHost } = await import("bundlehost");
    return timed(size, async () => (await fill(createHost(), size)).stop());
  },
  async heap(size) {
    const { createHost } = await import("bundlehost");
    const before = await heapBytes();
    const host = await fill(createHost(), size);
    return ((await heapBytes()) - before) / host.bundles().length / 1000;
  },
  async Lumino(size) {
    const { PluginRegistry, Token } = await import("@lumino/coreutils");
    return timed(size, () => {
      const registry = new PluginRegistry();
      const tokens = range(size).map((n) => new Token(`s${n}`));
      for (const n of range(size)) {
        const requires = n ? [tokens[parent(n)]] : [];
        registry.registerPlugin({
          id: `p${n}`,
          autoStart: true,
          provides: tokens[n],
          requires,
          activate: (_app, needed) => serviceFrom(needed),
        });
      }
      return registry.activatePlugins("startUp");
    });
  },
  async avvio(size) {
    const { default: avvio } = await import("avvio");
    return timed(size, () => {
      const services = new Map();
      const app = avvio({});
      for (const n of range(size))
        app.use(async () => void services.set(`s${n}`, serviceFrom(services.get(`s${parent(n)}`))));
      return app.ready();
    });
  },
  async Cordis(size) {
    const { Context } = await import("cordis");
    return timed(size, () => {
      const app = new Context();
      for (const n of range(size)) {
        const inject = n ? [`s${parent(n)}`] : [];
        app.plugin({
          name: `p${n}`,
          inject,
          apply: (context) => context.set(`s${n}`, serviceFrom(n ? context.get(inject[0]) : undefined)),
        });
      }
      return app.start();
    });
  },
});
