import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createHost } from "bundlehost";
import { check, contend, heapBytes, median, milliseconds, nanoseconds, range, scratchFolder } from "../measure.js";

const MAIN = `export default { start({ services }) {
  services.register("work", {
    echo: (value) => value,
    arithmetic() {
      let sum = 0;
      for (let n = 0; n < 3e6; n++) sum = (sum + n * 7) % 1009;
      return sum;
    },
    objects() {
      const rows = Array.from({ length: 20000 }, (_, n) => ({ id: (n * 7919) % 10007, name: "row " + n }));
      return JSON.parse(JSON.stringify(rows.sort((a, b) => a.id - b.id))).filter(({ name }) => /7$/.test(name)).length;
    },
  });
} };`;

/** Gives a function that starts one more bundle. */
async function starter(isolation) {
  const folder = scratchFolder();
  const names = range(30).map((number) => `b${number}`);
  const host = createHost({ grants: Object.fromEntries(names.map((name) => [name, { provides: ["work"] }])) });
  await host.start();
  return async () => {
    const name = names.pop();
    const manifest = { name, version: "1.0.0", activator: "main.js", isolation, services: { provides: ["work"] } };
    mkdirSync(join(folder, name));
    writeFileSync(join(folder, name, "bundle.yaml"), JSON.stringify(manifest));
    writeFileSync(join(folder, name, "main.js"), MAIN);
    await (await host.install(join(folder, name))).start();
    return host.services.get("work");
  };
}

const compute = (method) => async (start) => {
  const work = await start();
  const times = [];
  for (const _ of range(7)) times.push(await milliseconds(async () => check((await work[method]()) > 0)));
  return median(times);
};

const FIGURES = {
  first: (start) => milliseconds(start),
  async start(start) {
    const times = [];
    for (const _ of range(9)) times.push(await milliseconds(start));
    return median(times);
  },
  async memory(start) {
    const resident = async () => (await heapBytes()) && process.memoryUsage.rss();
    await start();
    const before = await resident();
    for (const _ of range(20)) await start();
    return ((await resident()) - before) / 20 / 1e6;
  },
  async call(start) {
    const work = await start();
    const loop = async (count) => {
      let sum = 0;
      while (sum < count) sum += (await work.echo({ id: 1, name: "a row" })).id;
      return sum;
    };
    return (await nanoseconds(loop, 300)) / 1000;
  },
  arithmetic: compute("arithmetic"),
  objects: compute("objects"),
};

const contenders = Object.entries(FIGURES).flatMap(([figure, measure]) =>
  ["sandbox", "worker"].map((isolation) => [`${figure}, ${isolation}`, async () => measure(await starter(isolation))]),
);
await contend(Object.fromEntries(contenders));
