import { once } from "node:events";
import { createServer, get } from "node:http";
import { text as readAll } from "node:stream/consumers";
import { setTimeout as delay } from "node:timers/promises";
import { createAdaptorServer } from "@hono/node-server";
import { mount } from "bundlehost/bundles/http/mount.js";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import { describe, expect, onTestFinished, test } from "vitest";
import { WebSocketServer } from "ws";
import { basePath } from "../../../bundles/http/api.ts";
import { addBundle, recordingLogger, shipped } from "../../support/console.js";
import { deferred, startHost } from "../../support/index.js";
import { listening, mountedAt } from "../../support/mounted.js";
import { handshakeStatus, openSocket } from "../../support/websockets.js";

const isBanned = (headers) => headers["x-user"] === "banned";

/** Each app has a guard before the routes, and answers what is left with "app" and the body. */
const APPS = {
  Node(host) {
    const server = createServer((request, response) => {
      if (isBanned(request.headers)) return response.writeHead(403).end();
      routes(request, response, async () => response.end(`app ${await readAll(request)}`));
    });
    const routes = mount(host, server, "/plugins");
    return server;
  },
  Express(host) {
    const app = express();
    const server = createServer(app);
    app.use((request, response, next) => (isBanned(request.headers) ? response.sendStatus(403) : next()));
    app.use("/plugins", mount(host, server, "/plugins"));
    app.use(express.text(), (request, response) => response.send(`app ${request.body ?? ""}`));
    return server;
  },
  async Fastify(host) {
    const app = Fastify();
    app.addHook("onRequest", async (request, reply) =>
      isBanned(request.headers) ? reply.code(403).send() : undefined,
    );
    app.addHook("onRequest", mount(host, app.server, "/plugins/").fastify);
    app.setNotFoundHandler(async (request) => `app ${request.body ?? ""}`);
    await app.ready();
    return app.server;
  },
  Hono(host) {
    // As in any app on Hono, the adapter replaces these two.
    const globals = { Request: { value: Request }, Response: { value: Response } };
    onTestFinished(() => void Object.defineProperties(globalThis, globals));
    const app = new Hono();
    const server = createAdaptorServer(app);
    app.use(async (c, next) => (isBanned(c.req.header()) ? c.text("no", 403) : next()));
    app.use(mount(host, server, "/plugins").hono);
    app.all("*", async (c) => c.text(`app ${await c.req.text()}`));
    return server;
  },
};

async function quietHost() {
  const { logger, lines } = recordingLogger();
  const config = { "bundlehost.http": { listen: false } };
  const { host } = await startHost({ logger, bundles: [shipped("http")], config });
  const route = (prefix, handler) => host.services.register("http.route", handler, { prefix });
  return { host, lines, route };
}

const post = async (url, body) => (await fetch(url, { method: "POST", body })).text();
const echo = { message: (socket, data) => socket.send(data) };

test("a route's cookies join those of the app's middleware", async () => {
  const { host, route } = await quietHost();
  const app = express();
  const server = createServer(app);
  app.use((_request, response, next) => response.cookie("app", "1") && next());
  app.use(mount(host, server, "/plugins"));
  route("/", () => new Response("", { headers: { "set-cookie": "route=2" } }));
  const response = await fetch(`${await listening(server)}/plugins`);
  expect(response.headers.getSetCookie()).toEqual(["app=1; Path=/", "route=2"]);
});

describe.each(Object.keys(APPS))("in %s", (name) => {
  async function serve() {
    const parts = await quietHost();
    const server = await APPS[name](parts.host);
    return { ...parts, server, url: await listening(server) };
  }

  test("routes answer below the base path, and all else goes to the app with its body", async () => {
    const { host, route, url, lines } = await serve();
    route("/echo", async (request) => new Response(`${basePath(request)} ${request.url} ${await request.text()}`));
    route("/declines", () => undefined);
    route("/fetched", () => fetch(`${url}/elsewhere`));
    expect(await post(`${url}/plugins/echo/a?b`, "body")).toBe(`/plugins ${url}/echo/a?b body`);
    expect(await post(`${url}/plugins/fetched`)).toBe("app ");
    for (const path of ["/echo", "/plugins", "/plugins/declines", "/plugins/other", "/pluginsecho"])
      expect(await post(url + path, "body")).toBe("app body");
    expect((await fetch(`${url}/plugins/echo`, { headers: { "x-user": "banned" } })).status).toBe(403);
    expect([host.services.get("http.server").url, lines]).toEqual([`${url}/plugins`, []]);
    await host.stop();
    expect(await post(`${url}/plugins/echo`, "body")).toBe("app body");
  });

  test("a stream flows, and its signal aborts when the client leaves", async () => {
    const { route, url } = await serve();
    const left = deferred();
    route("/", ({ signal }) => {
      signal.addEventListener("abort", left.resolve);
      return new Response(new ReadableStream({ start: (stream) => stream.enqueue(Buffer.from("first")) }));
    });
    const [response] = await once(get(`${url}/plugins`), "response");
    expect(String(await once(response, "data"))).toBe("first");
    response.destroy();
    await left.promise;
  });

  test("WebSockets pass the app's guard, outlive a reload, and leave the app its own", async () => {
    const { host, server, url } = await serve();
    const start = ({ services }) => void services.register("http.websocket", echo, { prefix: "/echo" });
    const bundle = await addBundle(host, "echo", { activator: { start } });
    expect(await handshakeStatus(`${url}/plugins/other`)).toBe(200);
    new WebSocketServer({ server }).on("connection", (socket) => socket.send("the app's"));

    const client = await openSocket(`${url}/plugins/echo`);
    client.socket.send("before");
    const reload = bundle.update();
    client.socket.send("during");
    await reload;
    client.socket.send("after");
    expect(await client.until(3)).toEqual(["before", "during", "after"]);
    expect(await handshakeStatus(`${url}/plugins/echo`, { "x-user": "banned" })).toBe(403);
    expect(await handshakeStatus(`${url}/plugins/echo`, { origin: "https://other.example.org" })).toBe(403);
    for (const path of ["/echo", "/plugins/other"])
      expect(await (await openSocket(url + path)).until(1)).toEqual(["the app's"]);
    await host.stop();
    expect((await client.closed)[0]).toBe(1001);
  });

  test("no request goes astray while the HTTP bundle and a slow route that imports it reload", async () => {
    const { host, url } = await serve();
    async function start({ services }) {
      await delay(starts++ === 2 ? 400 : 10);
      services.register("http.route", async (request) => new Response(await delay(2, await request.text())));
    }
    let starts = 0;
    const page = await addBundle(host, "page", { requires: ["bundlehost.http"], activator: { start } });
    let isReloading = true;
    const answers = [];
    const callers = Array.from({ length: 6 }, async () => {
      while (isReloading) answers.push(await post(`${url}/plugins/page`, "page"));
    });
    const http = host.bundle("bundlehost.http");
    for (let round = 0; round < 3; round++) {
      await page.update();
      await http.update();
      await expect(http.configure({ listen: false, trustedProxies: ["bad"] })).rejects.toThrow("bad");
    }
    isReloading = false;
    await Promise.all(callers);
    expect(new Set(answers)).toEqual(new Set(["page"]));
    expect(host.services.get("http.server").url).toBe(`${url}/plugins`);
  });
});

test("after the app's body parser a route gets the bytes that were kept, or a clear refusal", async () => {
  const { host, route } = await quietHost();
  const app = express();
  const server = createServer(app);
  app.use("/raw", express.raw({ type: "*/*" }));
  app.use("/kept", express.json({ verify: (request, _, rawBody) => Object.assign(request, { rawBody }) }));
  app.use(express.json(), mount(host, server));
  route("/", async (request) => new Response(await request.text().catch(() => "hidden")));
  route("/unread", () => new Response("fine"));
  const url = await listening(server);
  const send = async (path, body = '{ "a":  1 }') =>
    (await fetch(url + path, { method: "POST", body, headers: { "content-type": "application/json" } })).text();
  expect([await send("/raw"), await send("/kept")]).toEqual(['{ "a":  1 }', '{ "a":  1 }']);
  expect([await send("/unread"), await send("/lost", "")]).toEqual(["fine", ""]);
  expect(await send("/lost")).toMatch(/^HTTP_BODY_CONSUMED: .*mount the routes before the app's body parser/s);
});

test("redirects within the server stay below the base path", async () => {
  const { host, route } = await quietHost();
  route(
    "/",
    ({ url }) => new Response(null, { status: 302, headers: { location: new URL(url).searchParams.get("to") } }),
  );
  const { url } = await mountedAt(host, "/a/b");
  const { origin } = new URL(url);
  const to = async (target) => (await fetch(`${url}?to=${target}`, { redirect: "manual" })).headers.get("location");
  expect([await to("/next"), await to(`${origin}/next`)]).toEqual(["/a/b/next", `${url}/next`]);
  for (const target of ["next", "//example.org/", "https://example.org/"]) expect(await to(target)).toBe(target);
});

test("a path with dot segments is left to the app, and a client cannot set the base path", async () => {
  const { host, route } = await quietHost();
  route("/", (request) => new Response(`base ${basePath(request)}`));
  const { url, strays } = await mountedAt(host, "");
  const paths = ["/open/../admin", "/open/%2E%2e/admin", "/./admin", "/open\\..\\admin"];
  for (const path of paths) (await once(get(url, { path }), "response"))[0].resume();
  expect(strays).toEqual(paths);
  expect(await (await fetch(`${url}/a..b`, { headers: { "bundlehost-base": "/x" } })).text()).toBe("base ");
});

test("two hosts share a server", async () => {
  const server = createServer((request, response) => first(request, response, () => second(request, response)));
  const [one, two] = [await quietHost(), await quietHost()];
  const [first, second] = [mount(one.host, server, "/one"), mount(two.host, server, "/two")];
  for (const [index, { host }] of [one, two].entries())
    host.services.register("http.websocket", { open: (socket) => socket.send(String(index)) });
  const url = await listening(server);
  const greeting = async (path) => (await openSocket(url + path)).until(1);
  expect([await greeting("/one"), await greeting("/two")]).toEqual([["0"], ["1"]]);
  expect(await handshakeStatus(`${url}/three`)).toBe(404);
});

test("the address goes with the app's server, which may close after the host", async () => {
  const { host } = await quietHost();
  const [first, second] = [await mountedAt(host, "/first"), await mountedAt(host, "/second")];
  await once(first.server.close(), "close");
  expect(host.services.get("http.server").url).toBe(second.url);
  await host.stop();
  await once(second.server.close(), "close");
});

test("wrong arguments are named", async () => {
  const { host } = await quietHost();
  expect(() => mount(createServer(), host)).toThrow("is not a host");
  expect(() => mount(host, express())).toThrow(/not a server of Node.*createServer\(app\)/s);
  for (const path of ["plugins", "/a b", "/:id", "/a/../b", "//", { base: "/a" }])
    expect(() => mount(host, createServer(), path)).toThrow("is not a base path");
});
