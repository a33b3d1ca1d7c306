// One plugin's activator is rewritten, each time with new content, and loaded again. The write is not timed.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { check, contend, heapBytes, median, milliseconds, range, scratchFolder } from "../measure.js";
import { mainSource, startByHand, writePlugin } from "../plugins.js";

const folder = scratchFolder();
const plugins = join(folder, "plugins");

/** Each gives a function that loads p0 again and returns its answer. */
const loaders = {
  async bundlehost(size) {
    for (const n of range(size)) writePlugin(plugins, n);
    const host = (await import("bundlehost")).createHost({ bundles: [plugins], cache: join(folder, "cache") });
    await host.start();
    const bundle = host.bundle("p0");
    return () => bundle.update().then(() => host.services.get("s0").answer());
  },
  async jiti() {
    const file = join(writePlugin(plugins, 0), "main.ts");
    const jiti = (await import("jiti")).createJiti(import.meta.url, { moduleCache: false, fsCache: false });
    return async () => startByHand(await jiti.import(file)).answer();
  },
  async "import()"() {
    const url = pathToFileURL(join(writePlugin(plugins, 0, { typed: false }), "main.js"));
    return async (n) => startByHand(await import(`${url}?v=${n}`)).answer();
  },
};

async function reload(name, load, n, ballast = false) {
  const typed = name !== "import()";
  const extra = ballast ? `export const ballast = new Array(25_000).fill(${n}.5);` : "";
  writeFileSync(
    join(plugins, `p0/main.${typed ? "ts" : "js"}`),
    mainSource(0, ballast ? `Math.floor(ballast[0])` : n, typed, extra),
  );
  return milliseconds(async () => check((await load(n)) === n));
}

async function time(name, size) {
  const load = await loaders[name](size);
  const samples = [];
  for (const n of range(300)) samples.push(await reload(name, load, n + 1));
  return median(samples.slice(50));
}

async function heap(name) {
  const load = await loaders[name](1);
  await reload(name, load, 1, true);
  const before = await heapBytes();
  for (const n of range(1000)) await reload(name, load, n + 2, true);
  const grown = (await heapBytes()) - before;
  await reload(name, load, 0, true);
  return grown / 1e6;
}

await contend(
  Object.fromEntries(
    Object.keys(loaders).flatMap((name) => [
      [name, (size) => time(name, size)],
      [`heap ${name}`, () => heap(name)],
    ]),
  ),
);
