import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { SpanStatusCode, trace } from "@opentelemetry/api";
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
import { beforeEach, expect, test } from "vitest";
import { fail, providing, run } from "../../support/bundles.js";
import { shipped } from "../../support/console.js";
import { root, startHost, tempFolder } from "../../support/index.js";
import { plugin } from "../../support/monitoring.js";
import { loopback, probed } from "../../support/sandbox.js";

const exporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
const tracer = trace.getTracer("app");
beforeEach(() => exporter.reset());

const inSpan = (name, work) => tracer.startActiveSpan(name, (span) => work().finally(() => span.end()));
const plain = (span) => ({ name: span.name, ...span.spanContext(), parent: span.parentSpanContext?.spanId });

/** The names from the root down to that span, which all have to be of one trace. */
function pathTo(name, spans = exporter.getFinishedSpans().map(plain)) {
  const path = [spans.findLast((span) => span.name === name)];
  while (path[0].parent) path.unshift(spans.find(({ spanId }) => spanId === path[0].parent));
  expect(new Set(path.map(({ traceId }) => traceId)).size).toBe(1);
  return path.map((span) => span.name);
}

const WORKER_SDK = `import { trace } from "@opentelemetry/api";
  import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();`;

test.each([
  [
    "without an SDK of its own",
    "",
    'services.register("render", () => services.use("clock", (clock) => clock()));',
    [],
  ],
  [
    "with its own spans",
    WORKER_SDK,
    `services.register("render", () => trace.getTracer("w").startActiveSpan("layout", (span) => services.use("clock", (clock) => clock()).finally(() => span.end())));
     services.register("spans", () => exporter.getFinishedSpans().map((span) => (${plain})(span)));`,
    ["layout"],
  ],
])("a request is one trace through two bundles and a worker %s", async (_, top, start, own) => {
  const folder = tempFolder({
    ...plugin("shop", 'services.register("shop", () => services.use("billing", (billing) => billing()));'),
    ...plugin(
      "billing",
      'services.register("billing", () => services.use("render", (render) => render())); services.register("clock", () => "noon");',
    ),
    ...plugin("pdf", start, { isolation: "worker", top }),
  });
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"));
  const { host, errors } = await startHost({ bundles: [join(folder, "plugins")], cache: false, metrics: true });
  expect(errors).toEqual([]);
  const { origin } = await loopback(async (_request, response) => {
    response.end(await inSpan("GET /", () => host.services.use("shop", (shop) => shop())));
  });
  expect(await (await fetch(origin)).text()).toBe("noon");

  const ofWorker = own.length > 0 ? await host.services.get("spans")() : [];
  const spans = [...exporter.getFinishedSpans().map(plain), ...ofWorker];
  expect(pathTo("use clock", spans)).toEqual(["GET /", "use shop", "use billing", "use render", ...own, "use clock"]);
  expect(exporter.getFinishedSpans().find(({ name }) => name === "use render").attributes).toEqual({
    "bundlehost.bundle": "pdf",
    "bundlehost.version": "1.0.0",
    "bundlehost.revision": 1,
    "bundlehost.service": "render",
  });
});

test("the calls that a sandbox makes stay in the trace", async () => {
  const { host, run: inside } = await probed({ services: ["clock"] }, undefined, { metrics: true });
  host.services.register("clock", () => "noon");
  await inSpan("GET /", () => inside(({ services }) => services.use("clock", (clock) => clock())));
  expect(pathTo("use clock")).toEqual(["GET /", "use probe", "use clock"]);
});

test("a reload has a span, with the start in it and the start's calls in that", async () => {
  const { host } = await startHost({ metrics: true });
  await run(host, "db", providing("db"));
  const bundle = await run(host, "a", { start: ({ services }) => services.use("db", () => {}) });
  await inSpan("deploy", () => bundle.update());
  expect(pathTo("use db")).toEqual(["deploy", "reload a", "start a", "use db"]);
});

test("a listener has a span, and a failure marks it", async () => {
  const { host } = await startHost({ metrics: true });
  await run(host, "a", { start: ({ hooks }) => void hooks.on("placed", fail("no stock")) });
  await inSpan("order", () => host.hooks.emit("placed"));
  expect(pathTo("hook placed")).toEqual(["order", "hook placed"]);
  expect(exporter.getFinishedSpans().at(-2).status).toEqual({ code: SpanStatusCode.ERROR, message: "no stock" });
});

test("a request to a server that a start has opened is no part of that start's trace", async () => {
  const { host } = await startHost({
    bundles: [shipped("http")],
    config: { "bundlehost.http": { port: 0 } },
    metrics: true,
  });
  await run(
    host,
    "a",
    providing("http.route", () => new Response("hello")),
  );
  await (await fetch(host.services.get("http.server").url)).text();
  expect(pathTo("use http.route")).toEqual(["use http.route"]);
});

test("a host without metrics makes no span", async () => {
  const { host } = await startHost();
  await run(host, "a", providing("s"));
  await host.services.use("s", () => {});
  expect(exporter.getFinishedSpans()).toEqual([]);
});
