import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { createHost } from "bundlehost";
import { expect, vi } from "vitest";
import { itemFile, manifest, scratchFolder } from "./downloads.js";
import { lacks, which } from "./index.js";
import { createDatabase, postgresServer } from "./postgres.js";

export const lacksServers = () =>
  lacks("redis-server", which("redis-server")) || lacks("PostgreSQL (BUNDLEHOST_TEST_POSTGRES)", postgresServer);

/** For what another process does, which sends this one no event. */
export const eventually = (check) => vi.waitFor(check, { timeout: 45_000, interval: 25 });

/** Resolves when a child has printed this, and rejects if it ends first. */
export function printed(child, pattern) {
  return new Promise((resolve, reject) => {
    let output = "";
    const read = (chunk) => {
      output += chunk;
      if (pattern.test(output)) resolve();
    };
    child.stdout.on("data", read);
    child.stderr.on("data", read);
    child.once("exit", () => reject(new Error(`it ended, having printed:\n${output}`)));
  });
}

export async function kill(child, signal = "SIGKILL") {
  if (child.exitCode !== null || child.signalCode !== null) return;
  child.kill(signal);
  await once(child, "exit");
}

/** A free port below those that the system hands out, so that no other test is given it while Redis is stopped. */
async function steadyPort() {
  for (;;) {
    const port = randomInt(20_000, 30_000);
    const probe = createServer().listen(port, "127.0.0.1");
    try {
      await once(probe, "listening");
      await new Promise((resolve) => probe.close(resolve));
      return port;
    } catch (error) {
      if (error.code !== "EADDRINUSE") throw error;
    }
  }
}

/** A Redis of one's own, which keeps its data from `stop` to the next `start`. */
export async function startRedis() {
  const port = await steadyPort();
  const folder = scratchFolder();
  let child;
  const start = () => {
    const args = ["--bind", "127.0.0.1", "--port", port, "--dir", folder.path, "--appendonly", "yes", "--save", ""];
    // By default Redis holds back acknowledged writes while the disk is busy, and a kill would lose them.
    child = spawn("redis-server", [...args, "--appendfsync", "no"]);
    return printed(child, /Ready to accept connections/);
  };
  const stop = () => kill(child);
  await start();
  const signal = (name) => child.kill(name);
  return { url: `redis://127.0.0.1:${port}`, start, stop, signal, remove: () => stop().then(folder.remove) };
}

/** Sees a returning Redis soon, and takes no pause of a busy machine for a dead worker or a silent Redis. */
export const STEADY_BULLMQ = { stallInterval: 600_000, requestTimeout: 30_000, retryInterval: 50 };

/**
 * A registry with downloads, on the embedded engine, or on BullMQ and PostgreSQL if given a Redis. `engine` and `routes`
 * are the config of those bundles, and `bundles` are further ones.
 */
export async function startRegistry(content, { redis, engine = {}, routes = { wait: 30_000 }, bundles = [] } = {}) {
  const folder = scratchFolder({ "items.json": itemFile(content) });
  const database = redis && (await createDatabase());
  const env = redis && { BUNDLEHOST_REDIS_URL: redis.url, BUNDLEHOST_DATABASE_URL: database.url };
  const engineName = redis ? "bundlehost.jobs-bullmq" : "bundlehost.jobs-embedded";
  const engineConfig = redis ? { ...STEADY_BULLMQ, prefix: database.name, concurrency: 2, ...engine } : engine;
  const registry = { env, database, engineName, data: join(folder.path, "data"), errors: [] };
  const tokens = new Map();

  registry.start = async (prepare) => {
    for (const [name, value] of Object.entries(env ?? {})) vi.stubEnv(name, value);
    registry.host = createHost({
      bundles: [manifest(redis ? "web-host" : "jobs"), ...bundles],
      data: registry.data,
      drainTimeout: 300,
      config: {
        "bundlehost.seed": { items: "none" },
        "bundlehost.http": { port: 0 },
        "bundlehost.download-routes": routes,
        [engineName]: engineConfig,
      },
    });
    registry.host.on("error", (error) => registry.errors.push(error));
    prepare?.(registry.host);
    await registry.host.start();
    vi.unstubAllEnvs();
    registry.url = registry.host.services.get("http.server").url;
  };
  registry.remove = async () => {
    await registry.host.stop();
    await database?.drop();
    folder.remove();
    expect(registry.errors).toEqual([]);
  };
  /** Restarts the engine with the config that it began with, and these changes. */
  registry.configureEngine = (changes) =>
    registry.host.bundle(engineName).configure({ ...(redis && { url: redis.url }), ...engineConfig, ...changes });
  registry.as = (user, fn) => registry.host.services.use("store", async (store) => fn(await store.view(user)));
  registry.get = async (path, { user, ...init } = {}) => {
    if (user && !tokens.has(user))
      tokens.set(
        user,
        registry.as(user, (view) => view.accounts.createToken("test")),
      );
    const authorization = user && { authorization: `Bearer ${(await tokens.get(user)).secret}` };
    return fetch(registry.url + path, { redirect: "manual", ...init, headers: { ...authorization, ...init.headers } });
  };
  /** The status of the job at this address, once it is in that state. */
  registry.reaches = (url, state, user) =>
    eventually(async () => {
      const status = await (await registry.get(url, { user })).json();
      expect(status).toMatchObject({ state });
      return status;
    });

  await registry.start();
  await registry.host.services.use("store", (store) => store.import(join(folder.path, "items.json")));
  return registry;
}
