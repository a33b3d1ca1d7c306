import { mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { describe, expect, test } from "vitest";
import { root, tempFolder } from "../../support/index.js";
import { bundleFiles, providing } from "../../support/loader.js";
import { execute } from "../../support/programs.js";

const BANNER = 'import { createRequire as cr } from "node:module"; const require = cr(import.meta.url);';
const TOLD = "told what to mark external";

const files = {
  ...bundleFiles("plain", { "main.ts": providing("() => 'works' as string") }),
  ...bundleFiles("importing", {
    "main.ts": `import { component, inject } from "bundlehost";
      @component({ provides: "result" })
      export class Result { constructor(@inject.config readonly config: object) {} get() { return this.config && "works"; } }`,
  }),
  ...bundleFiles("worker", { "main.ts": providing("() => 'works'") }, "isolation: worker"),
  ...bundleFiles(
    "sandbox",
    { "main.ts": providing("() => 'works'") },
    "isolation: sandbox\nservices: { provides: [result] }",
  ),
  ...bundleFiles("thread", {
    "main.ts": `import { once } from "node:events"; import { Worker } from "node:worker_threads";
      ${providing(`async () => (await once(new Worker(new URL("./thread.ts", import.meta.url)), "message"))[0]`)}`,
    "thread.ts": `import { parentPort } from "node:worker_threads"; parentPort!.postMessage("works");`,
  }),
  "app.mjs": `import { createHost } from "bundlehost";
    const activator = { start: (context) => void context.services.register("result", () => "works") };
    const memory = { name: "memory", version: "1.0.0", activator };
    const uses = {
      memory,
      schema: { ...memory, config: { properties: { a: { type: "string", minLength: 1 } } } },
      components: { ...memory, components: [class {}] },
      plain: "./plain", importing: "./importing", worker: "./worker", sandbox: "./sandbox", thread: "./thread",
    };
    async function attempt(source) {
      const host = createHost({ cache: "./cache", catchStrayErrors: true, grants: { sandbox: { provides: ["result"] } } });
      try {
        await host.start();
        await (await host.install(source)).start();
        return await host.services.use("result", (result) => (result.get ? result.get() : result()));
      } catch (error) {
        return error.message.includes("--external:bundlehost") ? "${TOLD}" : error.message;
      } finally {
        await host.stop();
      }
    }
    (async () => {
      const results = {};
      for (const [name, source] of Object.entries(uses)) results[name] = await attempt(source);
      console.log(JSON.stringify(results));
    })();`,
};

/** Builds the app, and gives a function that runs it with these packages installed beside it. */
function built(options, packages) {
  const source = tempFolder(files);
  const folder = tempFolder(files);
  const install = (into, names) => {
    mkdirSync(join(into, "node_modules"));
    for (const name of names) {
      symlinkSync(name === "bundlehost" ? root : join(root, "node_modules", name), join(into, "node_modules", name));
    }
  };
  install(source, ["bundlehost"]);
  install(folder, packages);
  const outfile = join(folder, options.format === "cjs" ? "dist/app.cjs" : "dist/app.mjs");
  const entryPoints = [join(source, "app.mjs")];
  buildSync({ entryPoints, outfile, bundle: true, platform: "node", logLevel: "silent", ...options });
  const run = async () => {
    const { code, stdout, stderr } = await execute("node", [outfile], { cwd: folder });
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
    return JSON.parse(stdout);
  };
  return { run, folder };
}

const all = (outcome) =>
  Object.fromEntries(
    "memory schema components plain importing worker sandbox thread".split(" ").map((use) => [use, outcome]),
  );
const libraries = readdirSync(join(root, "node_modules")).filter((name) => !/^(\.|bundlehost$)/.test(name));

describe.each([
  ["ES modules", { format: "esm" }],
  ["ES modules with a require", { format: "esm", banner: { js: BANNER } }],
  ["minified CommonJS", { format: "cjs", minify: true }],
])("an app bundled into %s", (_, options) => {
  test("can do everything with bundlehost external", async () => {
    expect(await built({ ...options, external: ["bundlehost"] }, ["bundlehost"]).run()).toEqual(all("works"));
  });

  test("runs all but threads with the packages beside it, from the cache too", async () => {
    const { run, folder } = built(options, ["bundlehost", ...libraries]);
    const expected = { ...all("works"), worker: TOLD, sandbox: TOLD, thread: TOLD };
    expect(await run()).toEqual(expected);
    const packs = readdirSync(join(folder, "cache"), { recursive: true });
    expect(packs.length).toBeGreaterThan(1);
    expect(await run()).toEqual(expected);
    expect(readdirSync(join(folder, "cache"), { recursive: true })).toEqual(packs);
  });

  test("runs plain bundles in memory with no package beside it", async () => {
    expect(await built(options, []).run()).toEqual({ ...all(TOLD), memory: "works" });
  });
});
