import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { QueueKeys } from "bullmq";
import { createHost } from "bundlehost";
import { Redis } from "ioredis";
import { describe, expect, onTestFinished, test } from "vitest";
import { deferred, lacks, root, tempFolder, which } from "../../support/index.js";
import { eventually, STEADY_BULLMQ, startRedis } from "../../support/jobs.js";

const bundles = ["jobs", "jobs-bullmq", "jobs-files"].map((name) => join(root, "bundles", name));

async function startServer() {
  const { url, remove } = await startRedis();
  onTestFinished(remove);
  const client = new Redis(url);
  onTestFinished(() => client.disconnect());
  return { url, port: Number(new URL(url).port), client };
}

/** A host whose jobs give back their data, once `before` lets them. */
async function startEngine(url, config, before) {
  const host = createHost({
    bundles,
    data: tempFolder(),
    config: { "bundlehost.jobs-bullmq": { ...STEADY_BULLMQ, url, ...config } },
  });
  host.services.register("job.echo", {
    async run(data, { save }) {
      await before?.(data);
      await save(new Blob([data]).stream());
      return { value: data };
    },
  });
  await host.start();
  onTestFinished(() => host.stop());
  const status = (id) => host.services.use("jobs.engine", (engine) => engine.status(id));
  const submit = (id, lane = "quick") =>
    host.services.use("jobs.engine", (engine) => engine.submit({ id, kind: "echo", lane, data: id }));
  const done = (id) =>
    eventually(async () => expect(await status(id)).toMatchObject({ job: { id }, state: "done", value: id }));
  return { status, submit, done };
}

/** An address that is moved from one server to another, as a DNS name is. Open connections stay where they are. */
async function movableAddress(port) {
  const address = { port };
  const server = createServer((socket) => pipeline(socket, connect(address.port, "127.0.0.1"), socket, () => {}));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  address.url = `redis://127.0.0.1:${server.address().port}`;
  return address;
}

describe.skipIf(lacks("redis-server", which("redis-server")))("on Redis", { timeout: 120_000 }, () => {
  test("a job may have the name of any key of BullMQ's", async () => {
    const { status, submit, done } = await startEngine((await startServer()).url);
    const ids = [...Object.keys(new QueueKeys().getKeys("quick")).filter(Boolean), "priority", "ordinary"];
    expect(ids).toEqual(expect.arrayContaining(["wait", "active"]));
    for (const id of ids) {
      expect(await status(id)).toBeUndefined();
      await submit(id);
    }
    for (const id of ids) await done(id);
    for (const other of ["_wait", "ordinary:lock", ""]) expect(await status(other)).toBeUndefined();
  });

  test("the jobs of version 0.1.0 are found and run, also those that blocked their lane", async () => {
    const { url, client } = await startServer();
    // The keys that 0.1.0 left. Its job `active` stopped the quick lane, and `wait` the long one.
    const lines = readFileSync(new URL("fixtures/redis-0.1.0.jsonl", import.meta.url), "utf8");
    for (const line of lines.trim().split("\n")) await client.call(...JSON.parse(line));
    const ran = [];
    const { status, submit, done } = await startEngine(url, { keep: Number.MAX_SAFE_INTEGER }, (id) => ran.push(id));
    await submit("queued");
    await submit("later", "long");
    for (const id of ["finished", "limiter", "queued", "repeat", "active", "wait", "later"]) await done(id);
    expect(await status("broken")).toMatchObject({ state: "failed", error: { message: "it went wrong" } });
    expect(ran.sort()).toEqual(["active", "later", "queued", "repeat", "wait"]);
  });

  test.each([
    ["at once", false],
    ["only later", true],
  ])("jobs go on after a failover, when the address follows %s", async (_, isLate) => {
    const [old, next] = [await startServer(), await startServer()];
    await old.client.config("SET", "repl-diskless-sync-delay", "0");
    await next.client.replicaof("127.0.0.1", old.port);
    const address = await movableAddress(old.port);
    const gate = deferred();
    onTestFinished(() => gate.resolve());
    // A worker that is stopped while it reconnects takes all of `requestTimeout`.
    const config = { concurrency: 1, requestTimeout: 6000 };
    const { status, submit, done } = await startEngine(address.url, config, () => gate.promise);
    await submit("running");
    await submit("waiting");
    await eventually(async () => expect((await status("running")).state).toBe("running"));
    await eventually(async () => expect(await next.client.lrange("bundlehost:quick:wait", 0, -1)).toEqual(["waiting"]));

    await next.client.replicaof("NO", "ONE");
    await old.client.replicaof("127.0.0.1", next.port);
    if (!isLate) address.port = next.port;
    gate.resolve();
    if (isLate) {
      const refusal = { code: "JOBS_UNAVAILABLE", message: expect.stringContaining("READONLY") };
      for (const id of ["first", "second"]) await eventually(() => expect(submit(id)).rejects.toMatchObject(refusal));
      address.port = next.port;
    }
    await eventually(() => submit("after"));
    await eventually(() => submit("idle-lane", "long"));
    for (const id of ["running", "waiting", "after", "idle-lane"]) await done(id);
  });
});
