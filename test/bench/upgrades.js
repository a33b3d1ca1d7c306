// 100 upgrades of a package whose dependency stays the same, from a registry on loopback: what they leave in memory and on disk.
import { lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { createHost } from "bundlehost";
import { startRegistry } from "../support/npm-registry.js";
import { check, heapBytes, median, milliseconds, range, scratchFolder } from "./measure.js";

const UPGRADES = 100;
const WARM_UP = 2;

setFlagsFromString("--expose-gc");
globalThis.gc = runInNewContext("gc");

function bytesIn(path) {
  const stats = lstatSync(path);
  return stats.isDirectory() ? readdirSync(path).reduce((sum, name) => sum + bytesIn(join(path, name)), 0) : stats.size;
}

const registry = await startRegistry();
try {
  // A second copy of the dependency would cost 1.6 MB of heap, and of the bundle's own module 200 kB.
  const library = {
    "index.js": "globalThis.loads = (globalThis.loads ?? 0) + 1; exports.table = Array(200_000).fill(0.5);",
  };
  await registry.publishLibrary("table", "1.0.0", {}, { ...library, "padding.txt": "x".repeat(2 ** 20) });
  const imports = 'import { table } from "table"; const own = Array(25_000).fill(0.5);';
  for (const minor of range(WARM_UP + UPGRADES)) {
    const answer = `own.length + table.length + ${minor}`;
    await registry.publishBundle("weather", `1.${minor}.0`, { dependencies: { table: "^1" }, imports, answer });
  }

  const data = scratchFolder();
  const host = createHost({ data, cache: false });
  await host.start();
  const disk = [];
  const times = [];
  let heap;
  for (const minor of range(WARM_UP + UPGRADES)) {
    if (minor === WARM_UP) heap = await heapBytes();
    times.push(await milliseconds(() => host.add(`weather@1.${minor}.0`)));
    check((await host.services.use("weather", (service) => service())) === 225_000 + minor);
    await host.settled();
    if (minor >= WARM_UP) disk.push(bytesIn(data) / 1000);
  }
  const grown = ((await heapBytes()) - heap) / 1e6;
  await host.stop();

  const [least, most] = [Math.min(...disk), Math.max(...disk)];
  const verdict = (isMet, target) => `${isMet ? "met" : "MISSED"}: ${target}`;
  console.log(`upgrades: ${UPGRADES} upgrades of a package with unchanged dependencies`);
  console.log(`  heap left                 ${grown.toFixed(2)} MB    ${verdict(grown < 5, "under 5")}`);
  console.log(
    `  data folder               ${least.toFixed(1)} to ${most.toFixed(1)} kB    ${verdict(most < least * 1.01, "within 1%")}`,
  );
  console.log(`  loads of the dependency   ${globalThis.loads}    ${verdict(globalThis.loads === 1, "1")}`);
  console.log(`  one upgrade, npm included ${median(times).toFixed(0)} ms`);
} finally {
  await registry.close();
}
