// Makes a fresh clone runnable: installs the dependencies if any is missing, then builds.
import { execFileSync, execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const { dependencies, devDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const wanted = Object.keys({ ...dependencies, ...devDependencies });
const options = { cwd: root, stdio: "inherit" };

if (!wanted.every((name) => existsSync(join(root, "node_modules", name)))) {
  execSync("npm ci --include=dev --ignore-scripts --no-audit --no-fund", options);
}
execFileSync(process.execPath, ["scripts/build.js", "--types"], options);
