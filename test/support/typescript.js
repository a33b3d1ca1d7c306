import { mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { root, startHost, tempFolder } from "./index.js";
import { bundleFiles } from "./loader.js";

const ACTIVATOR = 'import run from "./run"; export const start = (c) => void c.services.register("run", run);';

/** A folder whose `node_modules` has links to this package and to these of its dependencies. */
export function project(files, packages = []) {
  const folder = tempFolder(files);
  for (const name of ["bundlehost", ...packages])
    link(name === "bundlehost" ? root : join(root, "node_modules", name), join(folder, "node_modules", name));
  return folder;
}

export function link(target, path) {
  mkdirSync(dirname(path), { recursive: true });
  symlinkSync(target, path);
}

/** The files of the bundle `a`, whose service `run` is the default export of its module `run`. */
export const runnable = (files, keys) => bundleFiles("a", { "main.mjs": ACTIVATOR, ...files }, keys);

/** Gives what that function returns, or throws the host's first error. Objects are written as JSON. */
export async function resultOf(given, { packages, warnings = [] } = {}) {
  const texts = Object.entries(given).map(([name, text]) => [
    name,
    typeof text === "object" && !Buffer.isBuffer(text) ? JSON.stringify(text) : text,
  ]);
  const folder = project(runnable(Object.fromEntries(texts)), packages);
  const logger = { warn: (_fields, message) => warnings.push(message), child: () => logger };
  const { host, errors } = await startHost({ bundles: [join(folder, "a")], cache: false, logger });
  if (errors.length > 0) throw errors[0];
  return host.services.use("run", (run) => run());
}

export const tsconfig = (compilerOptions, more) => ({ "tsconfig.json": { compilerOptions, ...more } });
