import { request } from "node:http";
import { join, resolve } from "node:path";
import { root, runCli, startHost, tempFolder } from "./index.js";

export const TOKEN = "a-token-for-the-tests";
export const shipped = (name) => join(root, "bundles", name);

/** A logger that keeps its messages. */
export function recordingLogger() {
  const lines = [];
  const record = (first, message) => lines.push(message ? `${message} ${first.err?.message}` : first);
  const logger = { debug() {}, info: record, warn: record, error: record, child: () => logger };
  return { logger, lines };
}

/** A host with the console on a free port. `api` calls it with the token. */
export async function startConsole({ bundles = [], config = {}, settings = { token: TOKEN }, ...options } = {}) {
  const { logger, lines } = recordingLogger();
  const { host, errors } = await startHost({
    ...options,
    logger,
    bundles: [shipped("http"), shipped("console"), ...bundles],
    config: { "bundlehost.http": { port: 0 }, "bundlehost.console": settings, ...config },
  });
  // The console learns in the next turn that the host has started.
  await new Promise(setImmediate);
  const { url } = host.services.get("http.server");
  const token = settings.token ?? /token=(\S+)/.exec(lines.join("\n"))[1];
  const api = async (path, init) => {
    const response = await fetch(`${url}/console/api/${path}`, { ...init, headers: bearer(token) });
    const text = await response.text();
    return {
      status: response.status,
      text,
      body: response.headers.get("content-type").includes("json") && JSON.parse(text),
    };
  };
  return { host, errors, lines, url, token, api };
}

export const bearer = (token) => ({ authorization: `Bearer ${token}` });

/** Installs and starts a bundle defined in memory, whether or not it can run. */
export async function addBundle(host, name, keys = {}) {
  const bundle = await host.install({ name, version: "1.0.0", ...keys });
  await bundle.start().catch(() => {});
  return bundle;
}

/** The status of a request with headers that `fetch` will not send, such as Host. */
export function statusOf(url, headers, method = "GET") {
  return new Promise((settle, reject) => {
    const answered = (response) => settle(response.destroy().statusCode);
    request(url, { method, headers, agent: false }, answered).on("error", reject).end();
  });
}

/** The path of a bundle's archive, as `bundlehost pack` makes it. */
export async function archiveOf(name, version, activator) {
  const folder = tempFolder({
    "bundle/bundle.yaml": `name: ${name}\nversion: ${version}\nactivator: ./activator.js\n`,
    "bundle/activator.js": activator,
  });
  const { stdout } = await runCli(["pack", "bundle", "--json"], { cwd: folder });
  return resolve(folder, JSON.parse(stdout).file);
}
