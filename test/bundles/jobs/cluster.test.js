import { spawn } from "node:child_process";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { CODES_CSV, lacksPdftotext, manifest, pdfPages, REGISTRY, valueDomains } from "../../support/downloads.js";
import { cliPath, runCli, tempFolder, writeFiles } from "../../support/index.js";
import {
  eventually,
  kill,
  lacksServers,
  printed,
  STEADY_BULLMQ,
  startRedis,
  startRegistry,
} from "../../support/jobs.js";

/**
 * The format `slow`, which says who made each file. The first edition dawdles after 30 jobs, so that a reload finds work
 * still queued. A worker with HANG_AFTER set stops for ever in the middle of a file, so that it is killed in one.
 */
const slowFormat = (edition) => ({
  "slow/bundle.yaml": "name: acme.slow\nversion: 1.0.0\nactivator: ./a.js\n",
  "slow/a.js": `let runs = 0;
    async function* download(item) {
      const run = ++runs;
      yield "edition ${edition} by " + process.pid + "\\n" + item.id.padEnd(70000, ".");
      if (run > Number(process.env.HANG_AFTER)) await new Promise(() => console.log("holding " + item.id));
      await new Promise((resolve) => setTimeout(resolve, ${edition} === 1 && run > 30 ? 400 : 5));
      yield "\\nend of edition ${edition}";
    }
    export default { start: (c) => c.services.register("downloader", { type: "slow", register: "__all__", download }) };`,
});

async function startCluster(content) {
  const redis = await startRedis();
  onTestFinished(redis.remove);
  const plugins = tempFolder(slowFormat(1));
  const engine = { concurrency: 0 };
  const web = await startRegistry(content, { redis, engine, routes: { wait: 0 }, bundles: [plugins] });
  onTestFinished(web.remove);

  // A live worker may be taken for dead on a busy machine, so a job has attempts to spare.
  const impatient = { stallInterval: 1500, requestTimeout: 500, attempts: 50 };
  const config = { "bundlehost.jobs-bullmq": { ...STEADY_BULLMQ, ...impatient, prefix: web.database.name } };
  const cwd = tempFolder({ "worker.yaml": JSON.stringify({ bundles: [manifest("worker-host"), plugins], config }) });
  async function startWorker(name, env) {
    const args = [cliPath, "run", "worker.yaml", "--json", "--data", join(cwd, name)];
    const worker = spawn(process.execPath, args, { cwd, env: { ...process.env, ...web.env, ...env } });
    worker.stdout.on("data", (chunk) => {
      worker.output = (worker.output ?? "") + chunk;
    });
    onTestFinished(() => kill(worker));
    await printed(worker, /"event":"ready"/);
    return worker;
  }

  async function ask(path) {
    const response = await web.get(path);
    expect(response.status).toBe(202);
    return (await response.json()).url;
  }

  const fileOf = async (url) => Buffer.from(await (await web.get((await web.reaches(url, "done")).file)).arrayBuffer());
  return { redis, plugins, web, startWorker, ask, fileOf };
}

describe.skipIf(lacksServers() || lacksPdftotext())("one web host and worker processes", () => {
  test("serve 200 jobs while a worker is killed and a downloader is reloaded", { timeout: 180_000 }, async () => {
    const items = valueDomains(200);
    const { plugins, web, startWorker, ask, fileOf } = await startCluster({ ...REGISTRY, items });
    const formatOf = (index) => ["csv", "json", "pdf", "csv", "txt"][index % 20] ?? "slow";
    const urls = [];
    for (const [index, { id }] of items.entries()) urls.push(await ask(`/download/${formatOf(index)}/${id}`));

    const victim = await startWorker("victim", { HANG_AFTER: "5" });
    const survivor = await startWorker("survivor");
    const held = await eventually(() => /holding domain-(\d+)/.exec(victim.output)[1]);
    await web.reaches(urls[30], "done");
    await kill(victim);
    writeFiles(plugins, slowFormat(2));
    await web.host.bundle("acme.slow").update();

    const made = new Map();
    for (const [index, { id, name }] of items.entries()) {
      const bytes = await fileOf(urls[index]);
      const text = bytes.toString();
      const format = formatOf(index);
      if (format === "csv")
        expect(text.split("\r\n").slice(1)).toEqual([`c${index},Meaning ${index},,,permissible`, ""]);
      else if (format === "json") expect(JSON.parse(text).items).toMatchObject([{ id, name }]);
      else if (format !== "slow") {
        const page = format === "pdf" ? pdfPages(bytes)[0] : text;
        expect(page).toMatch(new RegExp(`^${name}\n.*c${index} +Meaning ${index}\n`, "s"));
      } else {
        const [head, body, foot] = text.split("\n");
        const [, edition, pid] = /^edition (\d) by (\d+)$/.exec(head);
        expect([body === id.padEnd(70_000, "."), foot]).toEqual([true, `end of edition ${edition}`]);
        made.set(index, { edition, pid: Number(pid) });
      }
    }
    const kinds = (key) => new Set([...made.values()].map((file) => file[key]));
    expect(kinds("edition")).toEqual(new Set(["1", "2"]));
    expect(kinds("pid")).toEqual(new Set([victim.pid, survivor.pid]));
    expect(made.get(Number(held)).pid).toBe(survivor.pid);

    await kill(survivor, "SIGTERM");
    expect(survivor.exitCode).toBe(0);
    // With no worker left this can only be the cache, so the hosts agreed on the downloader's revision.
    expect((await web.get("/download/csv/domain-0")).status).toBe(200);
  });

  test("say so while Redis is away, and resume when it is back", { timeout: 120_000 }, async () => {
    const { redis, web, startWorker, ask, fileOf } = await startCluster(REGISTRY);
    async function expectRefusal(path) {
      const response = await web.get(path);
      expect([response.status, response.headers.get("retry-after")]).toEqual([503, "5"]);
      const message = expect.stringContaining("the job queue cannot be reached");
      expect((await response.json()).error).toEqual({ code: "JOBS_UNAVAILABLE", message });
    }
    const accepted = await ask("/download/csv/codes");

    // Hosts that start during the outage.
    await redis.stop();
    await web.host.bundle(web.engineName).update();
    const worker = await startWorker("worker");
    await expectRefusal("/download/txt/codes");
    await expectRefusal(accepted);
    await redis.start();
    expect((await fileOf(accepted)).toString()).toBe(CODES_CSV);

    // Hosts that were running before it.
    await redis.stop();
    await expectRefusal("/download/txt/codes");
    await redis.start();
    const later = await eventually(() => ask("/download/txt/codes"));
    expect((await fileOf(later)).toString()).toMatch(/^Colour code\n/);

    // A Redis that keeps its connections and answers nothing.
    await web.configureEngine({ requestTimeout: 500 });
    await web.reaches(later, "done");
    redis.signal("SIGSTOP");
    await expectRefusal(later);
    await kill(worker, "SIGTERM");
    expect(worker.exitCode).toBe(0);
    redis.signal("SIGCONT");
    await web.reaches(later, "done");
  });
});

test("a worker host has no default address", async () => {
  const env = { BUNDLEHOST_REDIS_URL: undefined, BUNDLEHOST_DATABASE_URL: undefined };
  const { code, stdout, stderr } = await runCli(["status", manifest("worker-host")], { cwd: tempFolder(), env });
  expect(code).not.toBe(0);
  expect(stdout + stderr).toContain("BUNDLEHOST_DATABASE_URL");
});
