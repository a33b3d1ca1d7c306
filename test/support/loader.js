import { execFile } from "node:child_process";
import { root, startHost, tempFolder } from "./index.js";

/** The files of the bundle `name`, under a folder of that name. `keys` are further lines of its manifest. */
export function bundleFiles(name, files, keys = "") {
  const activator = Object.keys(files).find((file) => file.startsWith("main."));
  const api = Object.keys(files).find((file) => file.startsWith("api."));
  const manifest = [
    `name: ${name}\nversion: 1.0.0`,
    activator ? `activator: ./${activator}` : "",
    api ? `exports: ./${api}` : "",
    keys,
  ];
  const all = { "bundle.yaml": manifest.join("\n"), ...files };
  return Object.fromEntries(Object.entries(all).map(([file, content]) => [`${name}/${file}`, content]));
}

/** Starts a host on a temporary folder of bundles. */
export async function hostOf(files, options) {
  const folder = tempFolder(files);
  return { folder, ...(await startHost({ bundles: [folder], cache: false, ...options })) };
}

/** The source of an activator that registers the value of an expression as the service `name`. */
export const providing = (expression, name = "result") =>
  `\nexport default { async start(context) { context.services.register("${name}", ${expression}); } };`;

/** The error, of an error and its causes, that has this code. */
export function withCode(error, code) {
  for (let each = error; each; each = each.cause) if (each.code === code) return each;
  throw new Error(`expected ${code}, but got: ${error?.stack}`);
}

/** Runs an ES module in a process of its own, which has to exit by itself, and gives what it printed. */
export function runScript(script, flags = []) {
  return new Promise((resolve, reject) => {
    const args = [...flags, "--input-type=module", "--eval", script];
    execFile(process.execPath, args, { cwd: root, timeout: 50_000 }, (error, stdout, stderr) =>
      error ? reject(new Error(`${error.signal ?? error.code}: ${stdout}${stderr}`)) : resolve(stdout.trim()),
    );
  });
}
