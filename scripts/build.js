// Builds dist/. Every file lands directly in it, so core code finds the package root one folder up.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const entries = {
  index: "core/index.ts",
  files: "core/files/index.ts",
  testing: "core/testing/index.ts",
  cli: "core/cli/main.ts",
  worker: "core/isolation/worker-main.ts",
  thread: "core/loader/thread-main.ts",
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
  if (!(`dist/${name}` in metafile.outputs)) rmSync(join(root, "dist", name), { recursive: true });
}

if (process.argv.includes("--types")) {
  const manifest = createRequire(import.meta.url).resolve("typescript/package.json");
  const tsc = join(dirname(manifest), JSON.parse(readFileSync(manifest, "utf8")).bin.tsc);
  execFileSync(process.execPath, [tsc, "-p", "tsconfig.build.json"], { cwd: root, stdio: "inherit" });
}
