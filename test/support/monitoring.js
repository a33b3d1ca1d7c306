import { join } from "node:path";
import { startHost, tempFolder } from "./index.js";

/** The files of a bundle in the folder `plugins`. `start` is the body of its activator's start, `top` its module's top. */
export function plugin(name, start, { top = "", ...keys } = {}) {
  return {
    [`plugins/${name}/bundle.yaml`]: JSON.stringify({ name, version: "1.0.0", activator: "./main.js", ...keys }),
    [`plugins/${name}/main.js`]: `${top}\nexport default { async start(context) {\nconst { services, hooks, log, config } = context;\n${start}\n} };`,
  };
}

/** A host with metrics that runs these files. */
export async function monitored(files = {}, options = {}) {
  const folder = tempFolder({ "plugins/.keep": "", ...files });
  const started = await startHost({ bundles: [join(folder, "plugins")], cache: false, metrics: true, ...options });
  return {
    folder,
    ...started,
    call: (name, ...args) => started.host.services.use(name, (service) => service(...args)),
  };
}

/** Resolves with the next error of this code, whose message matches. */
export function nextError(host, code, pattern = /./) {
  return new Promise((resolve) =>
    host.on("error", (error) => error.code === code && pattern.test(error.message) && resolve(error)),
  );
}

/** Resolves with the next log line that matches. */
export function nextLine(host, pattern) {
  return new Promise((resolve) => host.monitor.onLog((line) => pattern.test(line.text) && resolve(line)));
}

/** Code that computes for so long, however busy the machine is. */
export const spin = (milliseconds) =>
  `for (const from = process.cpuUsage(); Object.values(process.cpuUsage(from)).reduce((a, b) => a + b) < ${milliseconds}e3; );`;

/** Twenty bundles, each with a service of its own name. One is slow, one throws, one blocks, one leaks, and one calls the first two. */
export function twentyBundles() {
  const serving = (name, body, more = "", keys = {}) =>
    plugin(name, `services.register("${name}", async () => { ${body} });\n${more}`, keys);
  const fine = Array.from({ length: 15 }, (_, index) => serving(`acme.fine-${index}`, "return 1;"));
  return Object.assign(
    serving("acme.slow", "await new Promise((resolve) => setTimeout(resolve, 400));"),
    serving("acme.throwing", 'throw new Error("no such invoice");'),
    serving("acme.blocking", spin(400)),
    serving("acme.leaking", "", 'await once(createServer().listen(0, "127.0.0.1").unref(), "listening");', {
      top: 'import { once } from "node:events"; import { createServer } from "node:net";',
    }),
    serving(
      "acme.caller",
      'await services.use("acme.slow", (s) => s()); await services.use("acme.throwing", (s) => s());',
    ),
    ...fine,
  );
}
