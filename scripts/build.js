// Builds dist/. Every file lands directly in it, so core code finds the package root one folder up.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { copyLibraries } from "./libraries.js";
import { buildSandbox } from "./sandbox.js";

const root = fileURLToPath(new URL("..", import.meta.url));
const entries = {
  index: "core/index.ts",
  files: "core/files/index.ts",
  testing: "core/testing/index.ts",
  cli: "core/cli/main.ts",
  worker: "core/isolation/worker-main.ts",
  thread: "core/loader/thread-main.ts",
  sandbox: "core/sandbox/relay/main.ts",
};

const { metafile } = buildSync({
  absWorkingDir: root,
  entryPoints: entries,
  outdir: "dist",
  bundle: true,
  splitting: true,
  packages: "external",
  platform: "node",
  format: "esm",
  target: "node20.19",
  logLevel: "warning",
  metafile: true,
});

// dist/ is not emptied first: a host may be running from it, and npx builds again on its first use in a clone.
for (const name of readdirSync(join(root, "dist"))) {
  const isCurrent = name === "node_modules" || name === "sandbox" || `dist/${name}` in metafile.outputs;
  if (!isCurrent) rmSync(join(root, "dist", name), { recursive: true });
}

await buildSandbox(root);

const bundles = readdirSync(join(root, "bundles"), { withFileTypes: true }).filter((entry) => entry.isDirectory());
for (const folder of ["dist", ...bundles.map(({ name }) => `bundles/${name}`)]) copyLibraries(join(root, folder));

if (process.argv.includes("--types")) {
  const manifest = createRequire(import.meta.url).resolve("typescript/package.json");
  const tsc = join(dirname(manifest), JSON.parse(readFileSync(manifest, "utf8")).bin.tsc);
  execFileSync(process.execPath, [tsc, "-p", "tsconfig.build.json"], { cwd: root, stdio: "inherit" });
  removeUnreachedTypes(join(root, "dist/types"));
}

/** tsc declares every file of the core, and the entry points lead to few of them. */
function removeUnreachedTypes(folder) {
  const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const reached = new Set(Object.values(exports).flatMap(({ types }) => (types ? [join(root, types)] : [])));
  for (const file of reached) {
    for (const [, path] of readFileSync(file, "utf8").matchAll(/(?:from |import[ (])"(\.[^"]+)\.js"/g)) {
      const target = join(dirname(file), `${path}.d.ts`);
      // An example in a comment may import a file that does not exist.
      if (existsSync(target)) reached.add(target);
    }
  }
  for (const path of readdirSync(folder, { recursive: true })) {
    if (path.endsWith(".d.ts") && !reached.has(join(folder, path))) rmSync(join(folder, path));
  }
}
