// Reloads under load, with the default settings.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { createHost } from "bundlehost";
import { reloadStorm } from "../support/reload-storm.js";
import { range, scratchFolder } from "./measure.js";

const LENGTHS = [1, 1, 1, 1, 10, 10, 50, 100, 400, 400, 1500, 3500];
const RELOADS = 15;
const HTTP = fileURLToPath(new URL("../../bundles/http", import.meta.url));

/** Its service fails a call that it has stopped under, and counts the others. The same is served over HTTP. */
const source = ({ overlap, startTakes = 0, broken = false }) => `
  import { setTimeout as sleep } from "node:timers/promises";
  export async function start({ services, signal, handover, onHandover }) {
    let count = handover ?? 0;
    ${overlap ? "" : "onHandover(() => count);"}
    async function add(takes: number): Promise<number> {
      const began = performance.now();
      await sleep(takes);
      signal.throwIfAborted();
      count++;
      return began;
    }
    services.register("storm", { add, count: () => count });
    services.register("http.route", async ({ url }) => Response.json(await add(Number(new URL(url).search.slice(1)))));
    await sleep(${startTakes});
    if (${broken}) throw new Error("broken on purpose");
  }`;

async function stormHost(overlap) {
  const folder = scratchFolder();
  const save = (keys) => writeFileSync(join(folder, "main.ts"), source({ overlap, ...keys }));
  const reload = overlap ? "overlap" : "restart";
  writeFileSync(join(folder, "bundle.yaml"), `name: storm\nversion: 1.0.0\nactivator: ./main.ts\nreload: ${reload}\n`);
  save({});
  const host = createHost({ bundles: [folder, HTTP], config: { "bundlehost.http": { port: 0 } }, cache: false });
  await host.start();
  const { url } = host.services.get("http.server");
  const ways = {
    directly: (takes) => host.services.use("storm", (storm) => storm.add(takes)),
    "over HTTP": (takes) => fetch(`${url}/?${takes}`).then((response) => response.json()),
  };
  const update = (keys) => save(keys) ?? host.bundle("storm").update();
  return { host, ways, update };
}

/** Keeps a caller for each length busy. A call's wait is the time until the service's own code runs. */
function load(call, lengths) {
  const tally = { calls: 0, failed: 0, worst: 0 };
  let isOver = false;
  const callers = lengths.map(async (takes) => {
    while (!isOver) {
      const asked = performance.now();
      const began = await call(takes).catch(() => sleep(1, undefined));
      tally[began === undefined ? "failed" : "calls"]++;
      tally.worst = Math.max(tally.worst, (began ?? 0) - asked);
    }
  });
  return async () => {
    isOver = true;
    await Promise.all(callers);
    return tally;
  };
}

for (const way of ["directly", "over HTTP"]) {
  const { host, ways, update } = await stormHost(false);
  const end = load(
    ways[way],
    range(48).map((n) => LENGTHS[n % LENGTHS.length]),
  );
  let refused = 0;
  for (const n of range(RELOADS)) await sleep(200).then(() => update({ broken: n % 5 === 4 }).catch(() => refused++));
  const { calls, failed, worst } = await end();
  const lost = calls - host.services.get("storm").count();
  console.log(`${RELOADS} reloads, ${refused} of them broken and refused, under 48 callers of 1 ms to 3.5 s, ${way}`);
  console.log(
    `  ${calls} calls, ${failed} failed (target 0), ${lost} writes lost (target 0), worst wait ${worst.toFixed(0)} ms`,
  );
  await host.stop();
}

for (const way of ["directly", "over HTTP"]) {
  const { host, ways, update } = await stormHost(true);
  // The first request loads Node's HTTP client, which is no wait that the host causes.
  for (const _ of range(200)) await ways[way](1);
  const calm = await sleep(7000, load(ways[way], [1, 10, 50, 400])).then((end) => end());
  const long = ways[way](7000);
  const end = load(ways[way], [1, 10, 50, 400]);
  await sleep(200).then(() => update({ startTakes: 1000 }));
  await long;
  const { calls, failed, worst } = await end();
  console.log(`reload: overlap, with a start of 1 s and a call of 7 s in flight, ${way}`);
  console.log(
    `  ${calls + 1} calls, ${failed} failed (target 0), worst wait ${worst.toFixed(1)} ms (target 10; ${calm.worst.toFixed(1)} with no reload)`,
  );
  await host.stop();
}

const { calls, failures, refused, stale } = await reloadStorm(scratchFolder(), 1000);
console.log(`1,000 reloads under 50 callers of 1 ms, ${refused} of them broken and refused; startTimeout is 250 ms`);
console.log(
  `  ${calls} calls, ${failures.length} failed (target 0), ${stale} answered by the wrong revision (target 0)`,
);
