// A private npm registry on loopback, with no uplinks. It imports nothing of vitest, so that benchmarks can use it too.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { archiveOf } from "./tar.js";

const SERVER = `
  import { runServer } from "verdaccio";
  const server = await runServer(JSON.parse(process.argv[1]));
  server.listen(0, "127.0.0.1", () => process.send(server.address().port));
  process.on("disconnect", () => process.exit());`;

/**
 * Starts verdaccio. Until `close`, every npm that this process or its children run uses that registry, a cache of its own,
 * and none of the user's settings. Packages of the scope `@private` need `token`.
 */
export async function startRegistry() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "bundlehost-registry-")));
  const config = {
    self_path: folder,
    storage: join(folder, "storage"),
    auth: { htpasswd: { file: join(folder, "htpasswd") } },
    uplinks: {},
    packages: {
      "@private/*": { access: "$authenticated", publish: "$all" },
      "**": { access: "$all", publish: "$all" },
    },
    web: { enable: false },
    log: { type: "stdout", level: "fatal" },
  };
  const settings = join(folder, "npmrc");
  const saved = Object.entries(process.env).filter(([name]) => /^npm_config_/i.test(name));
  for (const [name] of saved) delete process.env[name];
  process.env.npm_config_userconfig = settings;
  let child;
  let caches = 0;

  const put = async (path, body) => {
    const headers = { "content-type": "application/json" };
    const response = await fetch(registry.url + path, { method: "PUT", headers, body: JSON.stringify(body) });
    if (!response.ok) throw new Error(`the registry refused ${path}: ${await response.text()}`);
    return response.json();
  };
  const registry = {
    url: "",
    /** The user's `.npmrc`. */
    settings,

    /** Each start has a new port and an empty npm cache, as if it were a mirror seen from another machine. */
    async start() {
      const args = ["--input-type=module", "-e", SERVER, JSON.stringify(config)];
      const cwd = fileURLToPath(new URL(".", import.meta.url));
      child = spawn(process.execPath, args, { cwd, stdio: ["ignore", "ignore", "inherit", "ipc"] });
      const failed = once(child, "exit").then(() => Promise.reject(new Error("verdaccio has ended")));
      const [port] = await Promise.race([once(child, "message"), failed]);
      registry.url = `http://127.0.0.1:${port}/`;
      registry.emptyCache();
    },

    /** npm answers from its cache when the registry is away, so that goes too. */
    async stop() {
      if (child.exitCode === null && child.signalCode === null && child.kill("SIGKILL")) await once(child, "exit");
      registry.emptyCache();
    },

    emptyCache() {
      const cache = join(folder, `cache-${++caches}`);
      writeFileSync(settings, `registry=${registry.url}\ncache=${cache}\nnoproxy=127.0.0.1\nupdate-notifier=false\n`);
    },

    /** Publishes a `package.json` with `{ path: content }`, or with a finished tarball. */
    async publish(json, files = {}) {
      const { name, version } = json;
      const inPackage = () =>
        Object.entries({ "package.json": JSON.stringify(json), ...files }).map(([path, content]) => [
          `package/${path}`,
          content,
        ]);
      const bytes = Buffer.isBuffer(files) ? files : archiveOf(Object.fromEntries(inPackage()));
      const file = `${name.split("/").at(-1)}-${version}.tgz`;
      const dist = {
        tarball: `${registry.url}${name}/-/${file}`,
        shasum: createHash("sha1").update(bytes).digest("hex"),
        integrity: `sha512-${createHash("sha512").update(bytes).digest("base64")}`,
      };
      await put(name.replace("/", "%2f"), {
        _id: name,
        name,
        "dist-tags": { latest: version },
        versions: { [version]: { ...json, dist } },
        _attachments: { [file]: { data: bytes.toString("base64"), length: bytes.length } },
      });
    },

    /**
     * Publishes a bundle named as its package, whose service of that name is a function that gives `answer`. `imports` is
     * code before the activator, `start` is code within it, and `manifest` is more of its `bundle.yaml`.
     */
    publishBundle(
      name,
      version,
      { answer = `"${version}"`, imports = "", start = "", manifest = "", files, ...json } = {},
    ) {
      return registry.publish(
        { name, version, keywords: ["bundlehost-bundle"], ...json },
        {
          "bundle.yaml": `name: "${name}"\nversion: ${version}\nactivator: ./main.js\n${manifest}\n`,
          "main.js": `${imports}\nexport async function start(context) {\n${start}\ncontext.services.register("${name}", () => ${answer});\n}`,
          ...files,
        },
      );
    },

    /** Publishes a CommonJS package that exports its version, and notes each load in `globalThis.loads`. */
    publishLibrary(name, version, json = {}, files = {}) {
      const code = `(globalThis.loads ??= []).push("${name}@${version}"); module.exports = "${version}";`;
      return registry.publish({ name, version, ...json }, { "index.js": code, ...files });
    },

    async token() {
      return (await put("-/user/org.couchdb.user:operator", { name: "operator", password: "a long password" })).token;
    },

    async close() {
      await registry.stop();
      delete process.env.npm_config_userconfig;
      Object.assign(process.env, Object.fromEntries(saved));
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await registry.start();
  return registry;
}
