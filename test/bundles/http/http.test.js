import { once } from "node:events";
import { connect } from "node:net";
import { text as readAll } from "node:stream/consumers";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { Hono } from "hono";
import { describe, expect, test } from "vitest";
import { decline } from "../../../bundles/http/api.ts";
import { addBundle, recordingLogger, shipped } from "../../support/console.js";
import { deferred, startHost } from "../../support/index.js";

async function serve(config = {}, options = {}) {
  const { logger, lines } = recordingLogger();
  const { host, errors } = await startHost({
    ...options,
    logger,
    bundles: [shipped("http")],
    config: { "bundlehost.http": { port: 0, ...config } },
  });
  const url = host.services.find("http.server")?.url;
  const route = (prefix, handler, more) => host.services.register("http.route", handler, { prefix, ...more });
  const text = async (path, init) => (await fetch(url + path, init)).text();
  return { host, errors, lines, url, route, text };
}

const say = (text) => () => new Response(text);
const routeBundle = (name, handler, prepare = () => {}) => ({
  name,
  version: "1.0.0",
  activator: {
    async start({ services }) {
      await prepare();
      services.register("http.route", handler, { prefix: `/${name}` });
    },
  },
});

describe("routing", () => {
  test("the longest prefix of whole segments wins, then the ranking", async () => {
    const { route, text } = await serve();
    route("/", say("root"), { "service.ranking": 99 });
    route("/api", say("api"));
    route("/api/", say("better api"), { "service.ranking": 1 });
    route("api/items", say("items"));
    route("/café", say("accent"));
    const paths = ["/", "/apiary", "/api", "/api/x?y=/api/items", "/api/items/3", "/café/1"];
    expect(await Promise.all(paths.map((path) => text(path)))).toEqual([
      "root",
      "root",
      "better api",
      "better api",
      "items",
      "accent",
    ]);
  });

  test("a route can decline, and leaves the body to the next", async () => {
    const { route, text, url } = await serve();
    const app = new Hono().post("/shared/mine", (c) => c.text("mine"));
    app.notFound(decline);
    route("/shared", app);
    route("/shared", () => undefined);
    route("/shared", async (request) => (request.method === "POST" ? new Response(await request.text()) : undefined));
    expect(await text("/shared/mine", { method: "POST" })).toBe("mine");
    expect(await text("/shared/other", { method: "POST", body: "echo" })).toBe("echo");
    expect((await fetch(`${url}/shared/other`)).status).toBe(404);
  });

  test("a handler gets a true Request and the addresses, and the globals are left alone", async () => {
    const before = [Request, Response];
    const { route, text, url } = await serve();
    route("/", async (request, connection) => Response.json([await new Request(request).text(), connection]));
    const addresses = { clientAddress: "127.0.0.1", serverAddress: "127.0.0.1" };
    expect(JSON.parse(await text("/", { method: "PUT", body: "copied" }))).toEqual(["copied", addresses]);
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    expect([Request, Response]).toEqual(before);
  });

  test("the first request wakes a lazy route", async () => {
    const { host, text } = await serve();
    const lazy = { ...routeBundle("lazy", say("awake")), activation: "lazy", services: { provides: ["http.route"] } };
    expect((await addBundle(host, "lazy", lazy)).condition).toBe("sleeping");
    expect(await text("/lazy")).toBe("awake");
  });
});

describe("bad requests and bad routes", () => {
  test("an error is logged, and the client learns nothing of it", async () => {
    const { route, url, lines } = await serve();
    route("/throws", () => Promise.reject(new Error("private detail")));
    route("/string", () => "not a response");
    for (const path of ["/throws", "/string"]) {
      const response = await fetch(url + path);
      expect([response.status, await response.text()]).toEqual([500, "Internal server error\n"]);
    }
    expect(lines).toContain("GET /throws failed private detail");
    expect(lines.at(-1)).toMatch(/must give a Response/);
  });

  test("a body past the limit gets 413, declared or not, even if the route hides the error", async () => {
    const { route, url } = await serve({ bodyLimit: 1000 });
    const count = async (request) => new Response(String((await request.text().catch(() => "")).length));
    route("/", count);
    route("/big", count, { bodyLimit: 5000 });
    const post = async (path, size, chunked) => {
      const blob = new Blob(["x".repeat(size)]);
      const response = await fetch(url + path, {
        method: "POST",
        body: chunked ? blob.stream() : blob,
        duplex: "half",
      });
      return response.ok ? response.text() : response.status;
    };
    for (const chunked of [false, true]) {
      expect(await post("/", 1000, chunked)).toBe("1000");
      expect(await post("/", 1001, chunked)).toBe(413);
      expect(await post("/big", 5000, chunked)).toBe("5000");
      expect(await post("/big", 200_000, chunked)).toBe(413);
    }
  });

  test("a client that goes away aborts the request's signal, and fails the reading of its body", async () => {
    const { route, url } = await serve();
    const [entered, seen] = [deferred(), deferred()];
    route("/", async (request) => {
      entered.resolve();
      const [body] = await Promise.allSettled([request.text(), once(request.signal, "abort")]);
      seen.resolve(body.status);
    });
    const socket = connect(Number(new URL(url).port), "127.0.0.1");
    socket.write("POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 10\r\n\r\nhalf");
    await entered.promise;
    socket.destroy();
    expect(await seen.promise).toBe("rejected");
  });

  test("a port in use is named, with the fix", async () => {
    const { port } = new URL((await serve()).url);
    const { errors } = await serve({ port: Number(port) });
    expect(errors).toHaveLength(1);
    expect(errors[0].message).toContain(`port ${port} of 127.0.0.1 is in use`);
    expect(errors[0].message).toContain("set PORT");
  });
});

describe("connections", () => {
  const dial = (url) => connect(Number(new URL(url).port), "127.0.0.1");
  const exchange = (url, bytes) => {
    const socket = dial(url);
    socket.write(bytes);
    return readAll(socket);
  };

  test("the signal of a stream aborts when its client leaves, also after a garbage collection", async () => {
    const { route, url, text } = await serve();
    const signals = [];
    route("/stream", ({ signal }) => signals.push(signal) && new Response(new ReadableStream()));
    route("/whole", ({ signal }) => signals.push(signal) && new Response("whole"));
    await text("/whole");
    const socket = dial(url);
    socket.write("GET /stream HTTP/1.1\r\nHost: localhost\r\n\r\n");
    await once(socket, "data");
    setFlagsFromString("--expose-gc");
    for (let round = 0; round < 3; round++) await new Promise(setImmediate).then(runInNewContext("() => gc()"));
    socket.destroy();
    await once(signals[1], "abort");
    expect(signals[0].aborted).toBe(false);
  });

  test("HTTP/1.0 without Host gets the server's address for one", async () => {
    const { route, url } = await serve();
    route("/", (request) => new Response(`${request.url} ${request.headers.get("host")}`));
    const answer = await exchange(url, "GET /up?a HTTP/1.0\r\n\r\n");
    expect(answer).toMatch(/^HTTP\/1.1 200 /);
    expect(answer.split("\r\n").at(-1)).toBe(`${url}/up?a ${new URL(url).host}`);
  });

  test("a request that offers HTTP/2 is answered as an ordinary one, body and all, and so is the next", async () => {
    const { route, url } = await serve();
    route("/", async (request) => new Response(`<${await request.text()}>`));
    const post = (headers, body) =>
      `POST / HTTP/1.1\r\nHost: a\r\n${headers}\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
    const long = "x".repeat(300_000);
    const socket = dial(url).setEncoding("utf8");
    socket.write(post("Connection: Upgrade\r\nUpgrade: h2c", long));
    const first = await once(socket, "data");
    socket.write(post("Connection: close", "next"));
    const answers = first + (await readAll(socket));
    expect(answers.match(/<\w*>/g)).toEqual([`<${long}>`, "<next>"]);
  });

  test.each(["h2c", "websocket"])("unmet offers of %s leave nothing behind on their connection", async (upgrade) => {
    const { route, url } = await serve();
    route("/", say("plain"));
    const warnings = [];
    const warn = ({ message }) => warnings.push(message);
    process.on("warning", warn);
    const socket = dial(url);
    for (let round = 0; round < 30; round++) {
      socket.write(`GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: ${upgrade}\r\n\r\n`);
      expect(String(await once(socket, "data"))).toMatch(/plain$/);
    }
    socket.destroy();
    process.off("warning", warn);
    expect(warnings).toEqual([]);
  });

  test("the keep-alive time is a setting", async () => {
    const header = async (config) => (await fetch((await serve(config)).url)).headers.get("keep-alive");
    expect([await header(), await header({ keepAliveTimeout: 620_000 })]).toEqual(["timeout=72", "timeout=620"]);
  });
});

describe("proxies", () => {
  async function seenWith(trustedProxies) {
    const { route, text, lines } = await serve({ trustedProxies });
    route("/", (request, { clientAddress }) => new Response(`${new URL(request.url).protocol}${clientAddress}`));
    const seen = (hops) => text("/", { headers: { "x-forwarded-for": hops, "x-forwarded-proto": "https" } });
    return { seen, lines, text };
  }

  test("the client is the last address that no trusted proxy has", async () => {
    const { seen, text } = await seenWith(["127.0.0.1", "10.0.0.0/8", "fd00::/8"]);
    const cases = {
      "192.0.2.1": "192.0.2.1",
      "198.51.100.9, 192.0.2.1": "192.0.2.1",
      "198.51.100.9,192.0.2.1:4711, fd00::1, 10.1.2.3": "192.0.2.1",
      "[2001:db8::1]:4711": "2001:db8::1",
      "::ffff:192.0.2.1": "192.0.2.1",
      "192.0.2.1, unknown, 10.1.2.3": "10.1.2.3",
      "": "127.0.0.1",
    };
    for (const [hops, client] of Object.entries(cases)) expect(await seen(hops)).toBe(`https:${client}`);
    expect(await text("/")).toBe("http:127.0.0.1");
  });

  test("the headers of any other peer are ignored, with one warning if no proxy is listed", async () => {
    for (const proxies of [[], ["10.0.0.0/8"]]) {
      const { seen, lines } = await seenWith(proxies);
      expect([await seen("192.0.2.1"), await seen("10.0.0.1")]).toEqual(["http:127.0.0.1", "http:127.0.0.1"]);
      expect(lines.filter((line) => line.includes("trustedProxies"))).toHaveLength(1 - proxies.length);
    }
  });

  test.each(["proxy.example.org", "10.0.0.0/33", "10.0.0.0/", ""])("%j is refused as a proxy", async (entry) => {
    const { errors } = await serve({ trustedProxies: [entry] });
    expect(errors[0].message).toContain(`"${entry}", under trustedProxies, is not an IP address or range`);
  });
});

describe("reloads and stops", () => {
  test("a request during a reload waits for the new route, and other routes answer meanwhile", async () => {
    const { host, route, text } = await serve();
    route("/", say("root"));
    const bundle = await addBundle(host, "page", routeBundle("page", say("old")));
    const [starting, go] = [deferred(), deferred()];
    const prepare = () => starting.resolve() ?? go.promise;
    const reload = bundle.update(routeBundle("page", say("new"), prepare));
    await starting.promise;
    const held = text("/page");
    expect(await text("/elsewhere")).toBe("root");
    go.resolve();
    expect(await held).toBe("new");
    await reload;
    await bundle.stop();
    expect(await text("/page")).toBe("root");
  });

  test("a request waits for no other route's reload: not for its own return, its first use or a 404", async () => {
    const { host, text } = await serve();
    const declared = { services: { provides: ["http.route"] } };
    const [slow, quick] = [
      await addBundle(host, "slow", { ...routeBundle("slow", say("slow")), ...declared }),
      await addBundle(host, "quick", routeBundle("quick", say("old"))),
    ];
    await addBundle(host, "lazy", { ...routeBundle("lazy", say("awake")), ...declared, activation: "lazy" });
    const [starting, go] = [deferred(), deferred()];
    const reload = slow.update({
      ...routeBundle("slow", say("slow"), () => starting.resolve() ?? go.promise),
      ...declared,
    });
    await starting.promise;
    expect([await text("/lazy"), await text("/nowhere")]).toEqual(["awake", "Not found\n"]);
    const quickly = quick.update(routeBundle("quick", say("new"), () => new Promise((end) => setTimeout(end, 100))));
    expect(await text("/quick")).toBe("new");
    go.resolve();
    await Promise.all([reload, quickly]);
  });

  test("a request in a handler ends before the reload, and an open stream does not hold it up", async () => {
    const { host, url, text } = await serve({}, { drainTimeout: 600_000 });
    const [entered, go] = [deferred(), deferred()];
    const handler = async (request) => {
      if (request.url.endsWith("stream")) return new Response(new ReadableStream());
      entered.resolve();
      await go.promise;
      return new Response(bundle.state);
    };
    const bundle = await addBundle(host, "page", routeBundle("page", handler));
    const stream = await fetch(`${url}/page/stream`);
    const slow = text("/page");
    await entered.promise;
    const reload = bundle.update(routeBundle("page", say("new")));
    setImmediate(go.resolve);
    expect(await slow).toBe("ACTIVE");
    await reload;
    expect(await text("/page")).toBe("new");
    await stream.body.cancel();
  });

  test("reloads back to back, good and bad, send no request to a shorter prefix", async () => {
    const { host, route, text } = await serve();
    route("/", say("root"));
    const bundle = await addBundle(host, "page", routeBundle("page", say("page")));
    const answers = [];
    const callers = Array.from({ length: 8 }, async () => {
      while (answers.length < 300) answers.push(await text("/page"));
    });
    const starts = [() => {}, () => {}, () => new Promise(setImmediate), () => Promise.reject(new Error("bad"))];
    for (let round = 0; answers.length < 300; round++) {
      await bundle.update(routeBundle("page", say("page"), starts[round % starts.length])).catch(() => {});
    }
    await Promise.all(callers);
    expect(new Set(answers)).toEqual(new Set(["page"]));
  });

  test("the server keeps a chosen port over its own reload", async () => {
    const { host, url } = await serve();
    await host.bundle("bundlehost.http").update();
    expect(host.services.get("http.server").url).toBe(url);
  });

  test("a stop closes idle and silent connections, lets a response end, and cuts an endless one", async () => {
    const { host, url, route, text } = await serve({}, { stopTimeout: 600_000 });
    const [entered, go] = [deferred(), deferred()];
    route("/slow", () => entered.resolve() ?? go.promise);
    route("/endless", () => new Response(new ReadableStream()));
    await text("/");
    const silent = connect(Number(new URL(url).port), "127.0.0.1").resume();
    const closed = once(silent, "close");
    const endless = (await fetch(`${url}/endless`)).text().catch(() => "cut");
    const slow = text("/slow");
    await entered.promise;
    host.on("bundle", ({ type }) => type === "STOPPING" && setImmediate(() => go.resolve(new Response("done"))));
    await host.bundle("bundlehost.http").stop();
    expect([await slow, await endless]).toEqual(["done", "cut"]);
    await closed;
  });
});
