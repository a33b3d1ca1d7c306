// Ordinary plugins, as their authors would write them.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root, startHost, tempFolder } from "../../support/index.js";
import { probed, recordingLogger, sandboxHost, stranger } from "../../support/sandbox.js";

test("Hono reads forms, tags answers and streams", async () => {
  const main = `import { Hono } from "hono";
    import { etag } from "hono/etag";
    import { streamSSE } from "hono/streaming";
    const app = new Hono()
      .onError((error, c) => c.text(error.message, 500))
      .post("/form", async (c) => c.json(await c.req.parseBody()))
      .get("/tagged", etag(), (c) => c.text("the same"))
      .get("/events", (c) => streamSSE(c, async (stream) => {
        for (const data of "ab") await stream.writeSSE({ data }).then(() => stream.sleep(1));
      }));
    export function start({ services }) { services.register("http.route", app); }`;
  const provides = ["http.route"];
  const folder = tempFolder(stranger("acme.s", main, { services: { provides } }));
  cpSync(join(root, "node_modules/hono"), join(folder, "community/acme.s/node_modules/hono"), { recursive: true });
  const { host } = await startHost({
    bundles: [join(root, "bundles/http")],
    sandboxed: [join(folder, "community")],
    grants: { "acme.s": { provides } },
    config: { "bundlehost.http": { port: 0 } },
  });
  const ask = (path, options) => fetch(host.services.get("http.server").url + path, options);
  const post = async (body) => (await ask("/form", { method: "POST", body })).text();

  expect(await post(new URLSearchParams({ name: "é" }))).toBe('{"name":"é"}');
  expect(await post(new FormData())).toMatch(/the sandbox reads only forms that are/);
  const tagged = await ask("/tagged");
  expect(await tagged.text()).toBe("the same");
  expect((await ask("/tagged", { headers: { "if-none-match": tagged.headers.get("etag") } })).status).toBe(304);
  expect(await (await ask("/events")).text()).toBe("data: a\n\ndata: b\n\n");
});

test("streams are piped, transformed and split as in Node", async () => {
  const work = async () => {
    const doubled = () =>
      new TransformStream({
        transform(n, controller) {
          if (n > 3) throw new Error("too large");
          if (n !== 2) controller.enqueue(n * 2);
        },
        flush: (controller) => controller.enqueue("end"),
      });
    const all = async (stream) => {
      const chunks = [];
      await stream.pipeTo(new WritableStream({ write: (chunk) => void chunks.push(chunk) }));
      return chunks;
    };
    const branches = ReadableStream.from([1, 2, 3]).pipeThrough(doubled()).tee();
    const failed = await all(ReadableStream.from([1, 4]).pipeThrough(doubled())).catch(({ message }) => message);
    const request = new Request("http://localhost/", { method: "POST", body: "twice" });
    return [await Promise.all(branches.map(all)), failed, await request.clone().text(), await request.text()];
  };
  const { run } = await probed();
  expect(await run(work)).toEqual(await work());
});

test("a package that counts on a bundler for NODE_ENV runs, and none takes the sandbox for Node", async () => {
  const files = {
    "main.ts": `import mode from "modal"; import isNode from "wary";
      export function start({ services }) { services.register("answer", () => [mode, isNode]); }`,
    "node_modules/modal/index.js": "module.exports = process.env.NODE_ENV;",
    "node_modules/wary/index.js": 'module.exports = typeof process !== "undefined" && process.env.NODE_ENV;',
  };
  const provides = ["answer"];
  const { host } = await sandboxHost(stranger("acme.s", files, { services: { provides } }), {
    grants: { "acme.s": { provides } },
  });
  expect(await host.services.use("answer", (answer) => answer())).toEqual(["production", false]);
});

test("logging never throws", async () => {
  const lines = [];
  const { run } = await probed({}, {}, { logger: recordingLogger(lines) });
  await run(({ log }) => {
    const node = { name: "a" };
    node.self = node;
    log.child({ part: 1 }).warn(node, "a circle");
    log.warn("x".repeat(100_000));
    console.time("work");
    console.timeEnd("work");
  });
  expect(lines.filter(({ bundle }) => bundle === "acme.probe").map(({ message }) => message)).toEqual(
    expect.arrayContaining(
      [/^a circle \{ name: "a"/, /^x{8000}…$/, /^work: \d+ms$/].map((one) => expect.stringMatching(one)),
    ),
  );
});

test("an error keeps its message when one of its fields cannot cross", async () => {
  const { run } = await probed();
  const failing = run(() => {
    const request = {};
    request.self = request;
    throw Object.assign(new TypeError("the real cause"), { code: "MINE", request });
  });
  await expect(failing).rejects.toMatchObject({ name: "TypeError", message: "the real cause", code: "MINE" });
});

test("errors do not tell it that it is a worker", async () => {
  const { run } = await probed({}, {}, { keys: { worker: { timeout: 300 } } });
  const loop = () => {
    for (;;);
  };
  for (const slip of [(context) => context.host, () => () => {}, loop]) {
    const { code, message } = await run(slip).catch((error) => error);
    expect([code, message]).toEqual([expect.stringMatching(/^WORKER_/), expect.not.stringMatching(/\bworker\b/)]);
  }
});
