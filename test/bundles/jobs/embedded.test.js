import { spawn } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { root, startHost, tempFolder } from "../../support/index.js";
import { eventually, kill, printed } from "../../support/jobs.js";

const bundles = ["jobs", "jobs-embedded", "jobs-files"].map((name) => join(root, "bundles", name));
const job = { id: "j1", kind: "echo", lane: "quick", data: "hello" };
const RECORD = "bundles/bundlehost.jobs-embedded/j1.json";

/** Leaves a data folder as a host does that is killed in the middle of a job's file. */
async function killedInMidFile(data) {
  const script = `import { createHost } from "bundlehost";
    const host = createHost(${JSON.stringify({ bundles, data })});
    await host.start();
    async function* content() {
      yield Buffer.from("half");
      await new Promise(() => console.log("writing"));
    }
    host.services.register("job.echo", { run: (_, { save }) => save(content()) });
    await host.services.use("jobs.engine", (engine) => engine.submit(${JSON.stringify(job)}));`;
  const child = spawn(process.execPath, ["--input-type=module", "--eval", script], { cwd: root });
  onTestFinished(() => kill(child));
  await printed(child, /writing/);
  await kill(child);
}

async function restart(data, config = {}) {
  const { host } = await startHost({ bundles, data, config: { "bundlehost.jobs-embedded": config } });
  const run = async (data, { save }) => {
    await save(new Blob([data]).stream());
    return { value: data.length };
  };
  host.services.register("job.echo", { run });
  const status = () => host.services.use("jobs.engine", (engine) => engine.status(job.id));
  const finished = () =>
    eventually(async () => {
      expect(["done", "failed"]).toContain((await status()).state);
      return status();
    });
  return { host, status, finished };
}

test("a job whose host was killed is run again, and the half file is swept", async () => {
  const data = tempFolder();
  await killedInMidFile(data);
  const { host, finished } = await restart(data);
  const done = await finished();
  expect(done).toMatchObject({ state: "done", value: 5, job });
  const storage = host.services.get("jobs.storage");
  expect(await text((await storage.read(done.file)).content)).toBe("hello");
  const files = () => readdirSync(join(data, "bundles/bundlehost.jobs-files"));
  expect(files()).toHaveLength(2);
  await storage.sweep(-1000);
  expect(files()).toEqual([]);
});

test("a job that has been started too often is given up", async () => {
  const data = tempFolder({ [RECORD]: JSON.stringify({ format: 1, job, submitted: 1, attempts: 3 }) });
  expect((await (await restart(data)).finished()).error.code).toBe("JOB_ABANDONED");
});

test("a damaged record costs only its own job", async () => {
  const { host, status, finished } = await restart(tempFolder({ [RECORD]: '{"format":1,"jo' }));
  expect(await status()).toBeUndefined();
  await host.services.use("jobs.engine", (engine) => engine.submit(job));
  expect((await finished()).state).toBe("done");
});

test("a record of a newer format is refused", async () => {
  const { status } = await restart(tempFolder({ [RECORD]: JSON.stringify({ format: 2 }) }));
  await expect(status()).rejects.toThrow(/j1.json has format 2/);
});
