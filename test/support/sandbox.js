import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { startHost, tempFolder } from "./index.js";

/** An activator whose service `probe` runs a function, given as text, on its context. */
export const PROBE = `export default { start(context) {
  context.services.register("probe", { run: async (source, ...args) => (0, eval)("(" + source + ")")(context, ...args) });
} };`;

/** The files of a bundle in the folder `community`. `keys` are more of its manifest. */
export function stranger(name, files, keys = {}) {
  const manifest = JSON.stringify({ name, version: "1.0.0", activator: "./main.ts", ...keys });
  const all = { "bundle.yaml": manifest, ...(typeof files === "string" ? { "main.ts": files } : files) };
  return Object.fromEntries(Object.entries(all).map(([file, text]) => [`community/${name}/${file}`, text]));
}

/** Starts a host whose folder `community` is sandboxed, and whose folder `trusted` is not. */
export async function sandboxHost(files, options = {}) {
  const folder = tempFolder({ "community/.keep": "", "trusted/.keep": "", ...files });
  const places = { bundles: [join(folder, "trusted")], sandboxed: [join(folder, "community")] };
  const all = { ...places, data: join(folder, "data"), cache: false, ...options };
  return { folder, options: all, ...(await startHost(all)) };
}

/** Runs a function in the sandbox of the bundle that has `PROBE`. */
export const inside = (host, fn, ...args) => host.services.use("probe", (probe) => probe.run(String(fn), ...args));

/** A host with the bundle acme.probe, which asks for `asked` and has been granted `granted`. */
export async function probed(asked = {}, granted = asked, { files, keys, ...options } = {}) {
  const { provides = [], ...permissions } = asked;
  const manifest = { services: { provides: ["probe", ...provides] }, permissions, ...keys };
  const grants = { "acme.probe": { ...granted, provides: ["probe", ...(granted.provides ?? [])] } };
  const started = await sandboxHost({ ...stranger("acme.probe", PROBE, manifest), ...files }, { grants, ...options });
  return { ...started, bundle: started.host.bundle("acme.probe"), run: inside.bind(undefined, started.host) };
}

/** A server on loopback that notes its requests. */
export async function loopback(handle = (_request, response) => response.end("hello")) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request);
    handle(request, response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return { origin: `http://127.0.0.1:${server.address().port}`, requests };
}

/** A logger that keeps its lines. */
export function recordingLogger(lines, bound = {}) {
  const method = (level) => (fields, message) =>
    void lines.push(
      typeof fields === "string" ? { level, ...bound, message: fields } : { level, ...bound, ...fields, message },
    );
  const methods = Object.fromEntries(["debug", "info", "warn", "error"].map((level) => [level, method(level)]));
  return { ...methods, child: (more) => recordingLogger(lines, { ...bound, ...more }) };
}
