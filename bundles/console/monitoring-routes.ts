import { setMaxListeners } from "node:events";
import { setImmediate } from "node:timers/promises";
import { type Bundle, BundleError, type BundleStats, type Monitor } from "bundlehost";
import type { Connection } from "bundlehost.http";
import type { Hono } from "hono";
import { findingsOf } from "./findings.js";
import { logStream } from "./log-streams.js";
import type { BundleLogLine, BundleNumbers, BundleStatsView, ProfileView, StatsView } from "./monitoring-api.js";
import type { Operator } from "./operator.js";
import type { Context } from "./views.js";

/** Neither a proxy nor the compression of an app may hold the events back. */
export const EVENT_STREAM = {
  "content-type": "text/event-stream",
  "x-accel-buffering": "no",
  "cache-control": "no-store, no-transform",
};

export function addMonitoring(
  app: Hono<{ Bindings: Connection }>,
  { host, signal, bundle: self }: Context,
  operator: Operator,
): void {
  // Each reader of the log listens to it.
  setMaxListeners(0, signal);
  const monitor = (): Monitor => {
    if (host.monitor) return host.monitor;
    throw new BundleError("CONSOLE_NO_METRICS", "this host measures nothing, and keeps no logs", {
      fix: "give createHost the option metrics: true, or start bundlehost run without --no-metrics",
    });
  };
  const chosen = (id: string | undefined): Bundle | undefined => (id === undefined ? undefined : operator.find(id));

  app.get("/api/stats", (c) => {
    monitor();
    const { rss, heapUsed } = process.memoryUsage();
    const bundles = host
      .bundles()
      .map((bundle) => numbersOf(bundle, self))
      .sort(byNeed);
    return c.json({ at: Date.now(), memory: { rss, heap: heapUsed }, bundles } satisfies StatsView);
  });
  app.get("/api/bundles/:id/stats", (c) => {
    const bundle = operator.find(c.req.param("id"));
    const history = monitor().history(bundle);
    return c.json({ ...numbersOf(bundle, self), history } satisfies BundleStatsView);
  });
  app.get("/api/logs", (c) => {
    const after = numberOf("after", c.req.query("after") ?? "0");
    const lines: BundleLogLine[] = monitor().logs(chosen(c.req.query("bundle")));
    return c.json(lines.filter(({ id }) => id > after));
  });
  app.get("/api/logs/stream", (c) => {
    const [source, bundle] = [monitor(), chosen(c.req.query("bundle"))];
    const after = numberOf("after", c.req.query("after") ?? "0");
    // Nobody would read, or cancel, the stream of a HEAD request.
    return new Response(c.req.method === "HEAD" ? null : logStream(source, bundle, after, signal), {
      headers: EVENT_STREAM,
    });
  });
  app.post("/api/profile", async (c) => {
    const milliseconds = numberOf("seconds", c.req.query("seconds") ?? "5") * 1000;
    const taking: Promise<ProfileView> = monitor().profile(milliseconds, AbortSignal.any([c.req.raw.signal, signal]));
    // A refusal comes at once. Otherwise the call ends here and the body follows, so that no stop has to wait for it.
    await Promise.race([taking, setImmediate()]);
    const body = new ReadableStream({
      async start(reader) {
        reader.enqueue(Buffer.from(JSON.stringify(await taking)));
        reader.close();
      },
    });
    return new Response(body, { headers: { "content-type": "application/json" } });
  });
}

function numbersOf(bundle: Bundle, self: Bundle): BundleNumbers {
  const { id, name, version, condition } = bundle;
  const stats = bundle.stats as BundleStats;
  // The console's own requests wait for reloads, npm and profiles.
  const findings = findingsOf(stats, bundle.condition === "failed").filter(
    ({ kind }) => kind !== "slow" || bundle !== self,
  );
  return { id, name, version, condition, shipped: name.startsWith("bundlehost."), findings, stats };
}

function byNeed(a: BundleNumbers, b: BundleNumbers): number {
  return (
    Math.sign(b.findings.length) - Math.sign(a.findings.length) ||
    Number(a.shipped) - Number(b.shipped) ||
    b.stats.recent.ownTime - a.stats.recent.ownTime ||
    a.name.localeCompare(b.name, "en")
  );
}

function numberOf(name: string, text: string): number {
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
  throw new BundleError("CONSOLE_BAD_REQUEST", `${name} must be a number, 0 or more`);
}
