import { readdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { CODES_CSV, offer, REGISTRY, valueDomains } from "../../support/downloads.js";
import { deferred, tempFolder, writeFiles } from "../../support/index.js";
import { eventually, lacksServers, startRedis, startRegistry } from "../../support/jobs.js";
import { runSql } from "../../support/postgres.js";

const content = { ...REGISTRY, items: [...REGISTRY.items, ...valueDomains(30)] };

/** The format `probe`: it lists the names that it is given, counts its runs, and waits at the gate if that is shut. */
function probe(gate) {
  const service = {
    type: "probe",
    register: "__all__",
    options: { note: { label: "Note", default: "" } },
    runs: 0,
    async *bulkDownload(items, { supporting }) {
      service.runs++;
      for await (const { name } of items) {
        yield `${name}\n`;
        await gate?.promise;
      }
      for await (const { name } of supporting) yield `+${name}\n`;
    },
  };
  return service;
}

describe.each(["embedded", "bullmq"])("the %s engine", (engineKind) => {
  describe.skipIf(engineKind === "bullmq" && lacksServers())("", () => {
    let redis, registry;
    beforeAll(async () => {
      redis = engineKind === "bullmq" ? await startRedis() : undefined;
      registry = await startRegistry(content, { redis, engine: { maxWaiting: 3 } });
    });
    afterAll(async () => {
      await registry?.remove();
      await redis?.remove();
    });

    const text = async (path, user) => (await registry.get(path, { user })).text();
    const refusal = async (response) => [response.status, (await response.json()).error.code];
    const edit = (id, fields) =>
      registry.as("root", async (view) => view.update(id, (await view.detail(id)).revision, { fields }));

    async function storedFiles({ database, data } = registry) {
      if (database) return (await runSql(database.url, "select name from bundlehost_job_files")).length;
      return readdirSync(join(data, "bundles/bundlehost.jobs-files")).length;
    }

    /** Until the test ends, every request gets its job's address instead of waiting for the file. */
    async function neverWait() {
      const routes = registry.host.bundle("bundlehost.download-routes");
      await routes.configure({ wait: 0 });
      onTestFinished(() => routes.configure({ wait: 30_000 }));
    }

    function gated(host = registry.host) {
      const gate = deferred();
      const downloader = probe(gate);
      offer(host, "downloader", downloader);
      onTestFinished(gate.resolve);
      return { downloader, open: gate.resolve };
    }

    async function ask(path, user, where = registry) {
      const response = await where.get(path, { user });
      expect(response.status).toBe(202);
      return (await response.json()).url;
    }

    async function ownRegistry(options) {
      const own = await startRegistry(REGISTRY, { redis, routes: { wait: 0 }, ...options });
      onTestFinished(own.remove);
      return own;
    }

    test("a small download answers at once", async () => {
      const response = await registry.get("/download/csv/codes");
      expect(response.status).toBe(200);
      expect(await response.text()).toBe(CODES_CSV);
    });

    test("a large file comes back byte for byte, and so does an empty one", async () => {
      const bytes = Buffer.from(Array.from({ length: 700_001 }, (_, index) => index % 251));
      const download = ({ id }) => (id === "codes" ? [bytes.subarray(0, 10), bytes.subarray(10)] : "");
      offer(registry.host, "downloader", { type: "bin", register: "__all__", download });
      expect(bytes.equals(Buffer.from(await (await registry.get("/download/bin/codes")).arrayBuffer()))).toBe(true);
      const empty = await registry.get("/download/bin/colour");
      expect([empty.status, await empty.text()]).toEqual([200, ""]);
    });

    test("identical requests share one job, which shows progress and then the file", async () => {
      await neverWait();
      const { downloader, open } = gated();
      const urls = await Promise.all([1, 2, 3, 4, 5].map(() => ask("/download/probe?item=codes&item=colour", "ann")));
      expect(new Set(urls).size).toBe(1);
      await registry.reaches(urls[0], "running", "ann");
      expect(await refusal(await registry.get(`${urls[0]}/file`, { user: "ann" }))).toEqual([
        409,
        "DOWNLOAD_NOT_READY",
      ]);
      open();
      const { file } = await registry.reaches(urls[0], "done", "ann");
      expect(await text(file, "ann")).toBe("Colour code\nEye colour\n");
      expect(downloader.runs).toBe(1);
    });

    test("only its owner can see a job or fetch its file", async () => {
      await neverWait();
      const { open } = gated();
      const url = await ask("/download/probe/patient", "ann");
      open();
      const { file } = await registry.reaches(url, "done", "ann");
      for (const user of ["bob", "root", undefined]) {
        for (const path of [url, file]) {
          expect(await refusal(await registry.get(path, { user }))).toEqual([404, "DOWNLOAD_JOB_UNKNOWN"]);
        }
      }
    });

    test("results are cached by user, items and options", async () => {
      const downloader = probe();
      offer(registry.host, "downloader", downloader);
      const requests = [["codes", "ann"], ["codes", "bob"], ["codes"], ["colour"], ["codes?note=x"]];
      for (const [path, user] of [...requests, ...requests, ["codes?note="]])
        await text(`/download/probe/${path}`, user);
      expect(downloader.runs).toBe(requests.length);
    });

    test("a result goes stale when the item, a supporting item or the downloader changes", async () => {
      const folder = tempFolder({ "bundle.yaml": "name: acme.mine\nversion: 1.0.0\nactivator: ./a.js\n" });
      const source = (mark) => `async function* download(item, { supporting }) {
          yield "${mark}" + item.fields.version;
          for await (const other of supporting) yield other.fields.version ?? "";
        }
        export default { start: (c) => c.services.register("downloader", { type: "mine", register: "__all__", download }) };`;
      const bundle = await registry.host.install(writeFiles(folder, { "a.js": source("v") }));
      onTestFinished(() => bundle.uninstall());
      await bundle.start();
      expect(await text("/download/mine/element")).toBe("vundefined");
      await edit("element", { version: "1" });
      expect(await text("/download/mine/element")).toBe("v1");
      await edit("colour", { version: "2" });
      expect(await text("/download/mine/element")).toBe("v12");
      writeFiles(folder, { "a.js": source("w") });
      await bundle.update();
      expect(await text("/download/mine/element")).toBe("w12");
    });

    test("a file is not handed over once its owner has lost sight of something in it", async () => {
      await neverWait();
      const { open } = gated();
      const setRoles = (roles) => registry.as("root", (view) => view.groups.setWorkgroupRoles("team", "bob", roles));
      await setRoles(["viewer"]);
      const url = await ask("/download/probe/element", "bob");
      open();
      const { file } = await registry.reaches(url, "done", "bob");
      expect(await text(file, "bob")).toContain("+Unpublished patient");

      await setRoles([]);
      expect(await refusal(await registry.get(file, { user: "bob" }))).toEqual([410, "DOWNLOAD_STALE"]);
      const again = (await registry.get(url, { user: "bob" })).headers.get("location");
      const remade = await text((await registry.reaches(again, "done", "bob")).file, "bob");
      expect(remade).toContain("+Eye colour");
      expect(remade).not.toContain("Unpublished");
    });

    test("a failing downloader gives a failed job with the cause, no file, and another try", async () => {
      let broken = true;
      function* download() {
        yield "x".repeat(600_000);
        if (broken) throw new Error("out of ink");
      }
      offer(registry.host, "downloader", { type: "ink", register: "__all__", download });
      await text("/download/csv/codes");
      const before = await storedFiles();
      const response = await registry.get("/download/ink/codes");
      expect(response.status).toBe(500);
      expect((await response.json()).error).toEqual({
        code: "DOWNLOAD_FAILED",
        message: "the INK downloader failed: out of ink",
      });
      expect(await storedFiles()).toBe(before);
      broken = false;
      expect(await text("/download/ink/codes")).toHaveLength(600_000);
    });

    test("long jobs hold up no quick one, and a full lane says so", async () => {
      await neverWait();
      const { open } = gated();
      const long = (note) => `/download/probe?type=ValueDomain&note=${note}`;
      const urls = [];
      for (const note of [1, 2, 3, 4, 5]) {
        urls.push(await ask(long(note)));
        await registry.reaches(urls.at(-1), note <= 2 ? "running" : "queued");
      }
      const refused = await registry.get(long(6));
      expect(refused.headers.get("retry-after")).toBe("5");
      expect(await refusal(refused)).toEqual([503, "JOBS_QUEUE_FULL"]);
      await eventually(async () => expect(await text("/download/csv/domain-3")).toContain("c3,Meaning 3"));
      open();
      for (const url of urls) await registry.reaches(url, "done");
    });

    test("a job that hangs fails at the time limit, and results expire", async () => {
      const own = await ownRegistry({ engine: { timeout: 100 } });
      gated(own.host);
      const { error } = await own.reaches(await ask("/download/probe/codes", undefined, own), "failed");
      expect(error.code).toBe("JOB_TIMEOUT");

      await own.configureEngine({ timeout: 60_000 });
      const url = await ask("/download/txt/codes", undefined, own);
      await own.reaches(url, "done");
      await eventually(async () => expect(await storedFiles(own)).toBe(1));
      await own.configureEngine({ keep: 100 });
      await eventually(async () => expect(await storedFiles(own)).toBe(0));
      expect(await refusal(await own.get(url))).toEqual([404, "DOWNLOAD_JOB_UNKNOWN"]);
    });

    test("a full storage refuses a file whole, and takes it once there is room", async () => {
      const { host, database } = registry;
      const storage = host.bundle(database ? "bundlehost.jobs-postgres" : "bundlehost.jobs-files");
      const base = database ? { url: database.url } : {};
      const empty = () => host.services.use("jobs.storage", (files) => files.sweep(-1000));
      await empty();
      await storage.configure({ ...base, maxBytes: 1000 });
      onTestFinished(() => storage.configure(base));
      offer(host, "downloader", { type: "fill", register: "__all__", download: () => "x".repeat(600) });
      expect(await text("/download/fill/codes")).toHaveLength(600);
      expect(await refusal(await registry.get("/download/fill/colour"))).toEqual([503, "JOBS_STORAGE_FULL"]);
      expect(await storedFiles()).toBe(1);
      await empty();
      expect(await text("/download/fill/colour")).toHaveLength(600);
    });

    test("finished, running and waiting jobs survive a restart", async () => {
      const own = await ownRegistry({ engine: { concurrency: 1, attempts: 1 } });
      const finished = await own.reaches(await ask("/download/csv/codes", undefined, own), "done");
      own.host.services.register("downloader", probe(deferred()));
      const running = await ask("/download/probe/codes", undefined, own);
      await own.reaches(running, "running");
      const waiting = await ask("/download/probe/colour", undefined, own);

      await own.host.stop();
      await own.start((host) => host.services.register("downloader", probe()));
      const contentOf = async (url) => (await own.get((await own.reaches(url, "done")).file)).text();
      expect(await contentOf(finished.url)).toBe(CODES_CSV);
      expect(await contentOf(running)).toBe("Colour code\n");
      expect(await contentOf(waiting)).toBe("Eye colour\n");
    });

    test("a job that no engine could keep is refused", async () => {
      const submit = (job) => registry.host.services.use("jobs.engine", (engine) => engine.submit(job));
      for (const wrong of [{ id: "../a" }, { id: "7" }, { lane: "slow" }]) {
        await expect(submit({ id: "a", kind: "k", lane: "quick", ...wrong })).rejects.toMatchObject({
          code: "JOB_INVALID",
        });
      }
    });

    if (engineKind === "bullmq") {
      test("a job that ends while Redis is away gives its file when Redis is back", async () => {
        await neverWait();
        const { open } = gated();
        const url = await ask("/download/probe/colour");
        await registry.reaches(url, "running");
        await redis.stop();
        open();
        expect(await refusal(await registry.get(url))).toEqual([503, "JOBS_UNAVAILABLE"]);
        await redis.start();
        expect(await text((await registry.reaches(url, "done")).file)).toBe("Eye colour\n");
      });
    }

    test("a running job survives a reload of the engine", async () => {
      await neverWait();
      const { open } = gated();
      const url = await ask("/download/probe/codes");
      await registry.reaches(url, "running");
      await registry.host.bundle(registry.engineName).update();
      open();
      expect(await text((await registry.reaches(url, "done")).file)).toBe("Colour code\n");
    });
  });
});
