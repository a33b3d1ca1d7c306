import { contend, nanoseconds, range } from "../measure.js";

// As keys of an object the names become interned, like the literals of a program.
const names = Object.keys(Object.fromEntries(range(1000).map((n) => [`service${n}`, n])));
const service = () => ({ one: 1 });

const measure = (get, count = 1_000_000) =>
  nanoseconds((steps) => {
    let sum = 0;
    for (let step = 0; step < steps; step++) sum += get(names[step % 1000]).one;
    return sum;
  }, count);

async function bundlehost(fromBundle) {
  const host = (await import("bundlehost")).createHost();
  const run = async (name, start) => (await host.install({ name, version: "1.0.0", activator: { start } })).start();
  await run("provider", (context) => names.map((name) => context.services.register(name, service())));
  let context;
  await run("consumer", (given) => {
    context = given;
  });
  const owner = fromBundle ? context : host;
  return measure((name) => owner.services.get(name));
}

await contend({
  host: () => bundlehost(false),
  bundle: () => bundlehost(true),
  Map() {
    const map = new Map(names.map((name) => [name, service()]));
    return measure((name) => map.get(name));
  },
  async awilix() {
    const { createContainer, asValue } = await import("awilix");
    const container = createContainer();
    for (const name of names) container.register(name, asValue(service()));
    return measure((name) => container.resolve(name));
  },
  async inversify() {
    const container = new (await import("inversify")).Container();
    for (const name of names) container.bind(name).toConstantValue(service());
    return measure((name) => container.get(name));
  },
  async tsyringe() {
    await import("reflect-metadata");
    const { container } = await import("tsyringe");
    for (const name of names) container.registerInstance(name, service());
    return measure((name) => container.resolve(name), 200_000);
  },
  async Cordis() {
    const context = new (await import("cordis")).Context();
    for (const name of names) context.set(name, service());
    await context.start();
    return measure((name) => context.get(name), 20_000);
  },
});
