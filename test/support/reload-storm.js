import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { createHost } from "bundlehost";

const MANIFEST = "name: storm\nversion: 1.0.0\nactivator: ./main.ts\n";

/** The service fails any call that reaches it after its bundle has begun to stop. */
const good = (n) => `
  export function start({ services, signal }): void {
    const check = (): void => signal.throwIfAborted();
    services.register("storm", { async answer() { check(); await new Promise((r) => setTimeout(r, 1)); check(); return ${n}; } });
  }`;

const BROKEN = [
  { "main.ts": "export function start( {" },
  { "main.ts": "export function start(c) { c.services.register('storm', {}); throw new Error('broken'); }" },
  { "main.ts": "export function start(c) { c.services.register('storm', {}); return new Promise(() => {}); }" },
  { "bundle.yaml": "name: storm\nversoin: [" },
];

/** Reloads a bundle in `folder`, one time in five with a broken revision, while 50 callers are in `use`. */
export async function reloadStorm(folder, reloads) {
  const save = (files) => {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  };
  save({ "bundle.yaml": MANIFEST, "main.ts": good(0) });
  const host = createHost({ bundles: [folder], startTimeout: 250, cache: false });
  const result = { calls: 0, failures: [], refused: 0, stale: 0 };
  host.on("error", (error) => result.failures.push(error));
  await host.start();
  const ask = () => host.services.use("storm", (storm) => storm.answer());
  const askTwice = () => host.services.use("storm", async (storm) => Math.max(await storm.answer(), await ask()));
  let going = true;
  const callers = Array.from({ length: 50 }, async (_, index) => {
    for (; going; result.calls++) {
      await (index % 5 ? ask() : askTwice()).catch((error) => sleep(1, result.failures.push(error)));
    }
  });
  let live = 0;
  for (let n = 1; n <= reloads; n++) {
    save({ "bundle.yaml": MANIFEST, "main.ts": good(n), ...(n % 5 === 0 && BROKEN[(n / 5) % BROKEN.length]) });
    try {
      await host.bundle("storm").update();
      live = n;
    } catch {
      result.refused++;
    }
    if ((await ask()) !== live) result.stale++;
  }
  going = false;
  await Promise.all(callers);
  await host.stop();
  return result;
}
