// Each contender writes 1,000 plugins, and runs twice, in fresh processes. The second run counts, with its imports.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { check, contend, milliseconds, range, scratchFolder } from "../measure.js";
import { startByHand, writePlugin } from "../plugins.js";

const SIZE = 1000;
const { BENCH_FOLDER = "" } = process.env;
const plugins = join(BENCH_FOLDER, "plugins");

function twice(contender, kind) {
  const folder = scratchFolder();
  for (const n of range(SIZE)) writePlugin(join(folder, "plugins"), n, kind);
  const run = () =>
    execFileSync(process.execPath, [process.argv[1], contender], { env: { ...process.env, BENCH_FOLDER: folder } });
  run();
  return JSON.parse(run());
}

await contend({
  eager: () => twice("run-host", {}),
  lazy: () => twice("run-host", { lazy: true }),
  "import()": () => twice("run-import", { typed: false }),
  async "run-host"() {
    let host;
    const time = await milliseconds(async () => {
      host = (await import("bundlehost")).createHost({ bundles: [plugins], cache: join(BENCH_FOLDER, "cache") });
      await host.start();
    });
    check(
      host.bundles().filter(({ condition }) => condition === "running" || condition === "sleeping").length === SIZE,
    );
    await host.stop();
    return time;
  },
  "run-import": () =>
    milliseconds(() =>
      Promise.all(range(SIZE).map((n) => import(pathToFileURL(join(plugins, `p${n}/main.js`))).then(startByHand))),
    ),
});
