import { BundleError, type Monitor } from "bundlehost";
import { basePath, type Connection, decline, type RouteHandler } from "bundlehost.http";
import { Hono } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import type { HostView, PackagesView, Refusal } from "./api.js";
import type { EventLog } from "./event-log.js";
import type { Gate } from "./gate.js";
import type { Health } from "./health.js";
import { addMonitoring, EVENT_STREAM } from "./monitoring-routes.js";
import type { Operator } from "./operator.js";
import type { PackageChanges } from "./package-changes.js";
import type { PackageUpdates } from "./package-updates.js";
import { CONTENT_SECURITY_POLICY, consolePage, script, signInPage } from "./page.js";
import { bundleDetail, bundleViews, type Context, dependencies, explanation, serviceViews } from "./views.js";

type App = Hono<{ Bindings: Connection }>;

interface Parts {
  readonly gate: Gate;
  readonly health: Health;
  readonly events: EventLog;
  readonly operator: Operator;
  readonly changes: PackageChanges;
  readonly updates: PackageUpdates;
}

const HEADERS: Readonly<Record<string, string>> = {
  "content-security-policy": CONTENT_SECURITY_POLICY,
  "cache-control": "no-store",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
};

const STATUS_OF_CODE: Readonly<Record<string, number>> = {
  CONSOLE_BAD_REQUEST: 400,
  CONSOLE_TOKEN: 401,
  CONSOLE_FOREIGN_HOST: 403,
  CONSOLE_FOREIGN_ORIGIN: 403,
  CONSOLE_NOT_FOUND: 404,
  CONSOLE_NO_METRICS: 404,
  PROFILE_BUSY: 409,
  CONSOLE_BUSY: 409,
  CONSOLE_PLAN_GONE: 409,
};

export function consoleRoutes(context: Context, parts: Parts): App {
  const app: App = new Hono<{ Bindings: Connection }>({ strict: false }).basePath("/console");
  app.onError(refusal);
  app.notFound((c) => refusal(new BundleError("CONSOLE_NOT_FOUND", `there is no ${c.req.method} ${c.req.path}`)));
  app.use(async (c, next) => {
    parts.gate.refuseForeign(c.req.raw, c.env);
    await next();
    for (const [name, value] of Object.entries(HEADERS)) if (!c.res.headers.has(name)) c.res.headers.set(name, value);
  });
  addPages(app, parts.gate);
  app.use(async (c, next) => {
    parts.gate.requireToken(c.req.raw);
    await next();
  });
  addApi(app, context, parts);
  addPackages(app, context, parts);
  addMonitoring(app, context, parts.operator);
  return app;
}

function addPages(app: App, gate: Gate): void {
  // Browsers share cookies among the ports of a host, so each port has its own name.
  const cookieName = (url: string): string => `bundlehost-console-${new URL(url).port}`;

  app.get("/", (c) => {
    const token = c.req.query("token")?.trim();
    const name = cookieName(c.req.url);
    const base = basePath(c.req.raw);
    const admitted = token === undefined ? gate.isPagePass(getCookie(c, name)) : gate.isToken(token);
    if (!admitted) return c.html(signInPage(base, Boolean(token)), 401, { "www-authenticate": "Bearer" });
    setCookie(c, name, gate.pagePass, { path: `${base}/console`, httpOnly: true, sameSite: "Strict" });
    return c.html(consolePage(base));
  });

  app.get("/scripts/:name", async (c, next) => {
    const admitted = gate.isPagePass(getCookie(c, cookieName(c.req.url)));
    const code = admitted && (await script(c.req.param("name")));
    return code ? c.body(code, 200, { "content-type": "text/javascript; charset=utf-8" }) : next();
  });
}

function addApi(app: App, context: Context, { health, events, operator }: Parts): void {
  app.get("/api/host", (c) => {
    const view: HostView = {
      status: health.status,
      refused: health.refused,
      bundles: bundleViews(context),
      dependencies: dependencies(context),
    };
    return c.json(view);
  });
  app.get("/api/services", (c) => c.json(serviceViews(context, c.req.query("filter") ?? "")));
  app.get("/api/why", (c) => c.json({ explanation: explanation(context, c.req.query("name") ?? "") }));
  app.get("/api/events", (c) => {
    // Nobody would read, or cancel, the stream of a HEAD request.
    return new Response(c.req.method === "HEAD" ? null : events.stream(), { headers: EVENT_STREAM });
  });

  app.post("/api/bundles", async (c) => c.json(await operator.upload(c.req.query("name"), c.req.raw.body)));
  app.get("/api/bundles/:id", (c) => c.json(bundleDetail(context, operator.find(c.req.param("id")))));
  app.patch("/api/bundles/:id/config", async (c) => {
    const edits = await c.req.json().catch(() => undefined);
    return c.json(await operator.configure(operator.find(c.req.param("id")), edits));
  });
  app.put("/api/bundles/:id/permissions", async (c) => {
    const permissions = await c.req.json().catch(() => undefined);
    return c.json(await operator.grant(operator.find(c.req.param("id")), permissions));
  });
  for (const action of ["start", "stop", "reload", "uninstall"] as const) {
    app.post(`/api/bundles/:id/${action}`, async (c) =>
      c.json(await operator[action](operator.find(c.req.param("id")))),
    );
  }
}

function addPackages(app: App, { host }: Context, { changes, updates }: Parts): void {
  const view = async (): Promise<PackagesView> => ({
    ...updates.of(await host.packages.list()),
    lockfileHash: host.packages.lockfileHash,
    change: changes.current,
  });
  app.get("/api/packages", async (c) => c.json(await view()));
  app.post("/api/packages/check", async (c) => {
    updates.expire();
    return c.json(await view());
  });
  app.get("/api/packages/search", async (c) => c.json(await host.packages.search(c.req.query("text"))));
  app.get("/api/packages/describe", async (c) => c.json(await host.packages.describe(c.req.query("name") ?? "")));
  app.post("/api/packages/changes", async (c) => c.json(changes.begin(await c.req.json().catch(() => undefined))));
  app.post("/api/packages/changes/:id/apply", (c) => c.json(changes.apply(c.req.param("id"))));
  app.delete("/api/packages/changes/:id", (c) => c.json(changes.drop(c.req.param("id"))));
}

export function healthRoute(gate: Gate, health: Health, isPublic: boolean): RouteHandler {
  return (request, connection) => {
    if (!/^\/health\/?$/.test(new URL(request.url).pathname)) return decline();
    const { status } = health;
    const init = { status: status === "ready" ? 200 : 503, headers: HEADERS };
    if (isPublic && !request.headers.has("authorization")) return Response.json({ status }, init);
    try {
      gate.refuseForeign(request, connection);
      gate.requireToken(request);
    } catch (error) {
      return refusal(error);
    }
    const problems = health.troubled.map(({ name, version, condition, problem, permissions }) => {
      return { name, version, condition, reason: problem?.message, sandboxed: permissions && true };
    });
    return Response.json({ status, problems, refused: health.refused, lockfileHash: health.lockfileHash }, init);
  };
}

export function metricsRoute(gate: Gate, monitor: Monitor, isPublic: boolean): RouteHandler {
  return async (request, connection) => {
    if (!/^\/metrics\/?$/.test(new URL(request.url).pathname)) return decline();
    try {
      if (!isPublic) gate.refuseForeign(request, connection);
      if (!isPublic) gate.requireToken(request);
    } catch (error) {
      return refusal(error);
    }
    const headers = { ...HEADERS, "content-type": "text/plain; version=0.0.4; charset=utf-8" };
    return new Response(await monitor.prometheus(), { headers });
  };
}

/** Any other error is a fault of the console, which the HTTP bundle logs. */
function refusal(error: unknown): Response {
  if (!(error instanceof BundleError)) throw error;
  const status = STATUS_OF_CODE[error.code] ?? 422;
  const body: Refusal = { error: { code: error.code, message: error.message } };
  return Response.json(body, {
    status,
    headers: { ...HEADERS, ...(status === 401 && { "www-authenticate": "Bearer" }) },
  });
}
