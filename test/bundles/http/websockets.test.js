import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { describe, expect, test } from "vitest";
import { addBundle, recordingLogger, shipped } from "../../support/console.js";
import { deferred, startHost, tempFolder, writeFiles } from "../../support/index.js";
import { eventually } from "../../support/programs.js";
import { handshakeStatus, openSocket } from "../../support/websockets.js";

async function serve(config = {}) {
  const { logger, lines } = recordingLogger();
  const { host, errors } = await startHost({
    logger,
    bundles: [shipped("http")],
    config: { "bundlehost.http": { port: 0, ...config } },
  });
  const server = host.services.get("http.server");
  const route = (prefix, handler, more) => host.services.register("http.websocket", handler, { prefix, ...more });
  return { host, errors, lines, server, url: server.url, route };
}

const echo = { message: (socket, data) => socket.send(data) };
const chat = (handler, { before, after, ...keys } = {}) => ({
  name: "chat",
  version: "1.0.0",
  activator: {
    async start(context) {
      await before?.(context);
      const registration = context.services.register("http.websocket", handler, { prefix: "/chat" });
      await after?.(context, registration);
    },
  },
  ...keys,
});
const fail = () => Promise.reject(new Error("bad start"));

describe("a connection", () => {
  test("has its state, address and protocol, and carries text and bytes up to its close", async () => {
    const { route, url, server, host } = await serve();
    const ended = deferred();
    const handler = {
      accept: (request) => ({ user: request.headers.get("x-user") }),
      open: (socket) => socket.send(JSON.stringify(socket)),
      ...echo,
      close: (socket, ...how) => ended.resolve([socket.send("late"), ...how]),
    };
    route("/echo", handler, { protocols: ["v2", "v1"] });
    host.services.register("http.route", () => new Response("page"), { prefix: "/echo" });
    const client = await openSocket(`${url}/echo/room?a=1`, ["v1", "v2"], { headers: { "x-user": "ann" } });
    client.socket.send("é");
    client.socket.send(Buffer.of(0, 255));
    const [greeting, ...echoed] = await client.until(3);
    expect(JSON.parse(greeting)).toEqual({
      url: `${url}/echo/room?a=1`,
      clientAddress: "127.0.0.1",
      protocol: "v2",
      state: { user: "ann" },
    });
    expect(echoed).toEqual(["é", Buffer.of(0, 255)]);
    expect([server.sockets("echo/").length, server.sockets("/").length]).toEqual([1, 0]);
    expect(await (await fetch(`${url}/echo`)).text()).toBe("page");
    client.socket.close(4000, "bye");
    expect(await ended.promise).toEqual([false, 4000, "bye"]);
    expect(server.sockets("/echo")).toEqual([]);
  });

  test("is refused by its route, for another site's page, and where no route is", async () => {
    const { route, url, lines } = await serve();
    route("/own", echo);
    route("/listed", echo, { origins: ["https://app.example.org/"] });
    route("/any", echo, { origins: "*" });
    route("/private", { accept: () => new Response("no", { status: 401 }) });
    route("/false", { accept: () => false });
    const cases = [
      ["/own", { origin: url }, 101],
      ["/own", { origin: "https://app.example.org" }, 403],
      ["/own", { origin: "http://127.0.0.1:1" }, 403],
      ["/own", { origin: "null" }, 403],
      ["/own", { host: "a/b" }, 400],
      ["/listed", { origin: "https://app.example.org" }, 101],
      ["/listed", { origin: "https://other.example.org" }, 403],
      ["/any", { origin: "https://other.example.org" }, 101],
      ["/private", {}, 401],
      ["/false", {}, 500],
      ["/nowhere", {}, 404],
    ];
    for (const [path, headers, status] of cases)
      expect([path, headers, await handshakeStatus(url + path, headers)]).toEqual([path, headers, status]);
    expect(lines.at(-1)).toMatch(/accept must give an object/);
  });

  test("goes on after an error in message, and ends after one in open or when its route closes it", async () => {
    const { route, url, lines } = await serve();
    const heard = [];
    const ended = deferred();
    route("/json", {
      message: (socket, data) => heard.push(data) && (data === "quit" ? socket.close() : socket.send(JSON.parse(data))),
      close: ended.resolve,
    });
    route("/broken", { open: fail });
    const client = await openSocket(`${url}/json`);
    for (const text of ["{", "{}", '"fine"', "quit", "unheard"]) client.socket.send(text);
    expect([await client.closed, client.received]).toEqual([[1000, ""], ["fine"]]);
    await ended.promise;
    expect(heard.at(-1)).toBe("quit");
    expect(lines.at(-1)).toMatch(/message of the WebSocket \/json failed a WebSocket sends a string or bytes/);
    expect(await (await openSocket(`${url}/broken`)).closed).toEqual([1011, "internal server error"]);
  });

  test("wakes a lazy route", async () => {
    const { host, url } = await serve();
    await addBundle(host, "chat", chat(echo, { activation: "lazy", services: { provides: ["http.websocket"] } }));
    const client = await openSocket(`${url}/chat`);
    client.socket.send("awake");
    expect(await client.until(1)).toEqual(["awake"]);
  });

  test("whose client leaves during accept aborts the request's signal, and is never opened", async () => {
    const { route, url, server } = await serve();
    const [entered, left] = [deferred(), deferred()];
    route("/", { accept: ({ signal }) => entered.resolve() ?? once(signal, "abort").then(left.resolve) });
    const socket = connect(Number(new URL(url).port), "127.0.0.1");
    socket.write("GET / HTTP/1.1\r\nHost: localhost\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n");
    await entered.promise;
    socket.end();
    await left.promise;
    expect(server.sockets("/")).toEqual([]);
  });
});

describe("limits", () => {
  test("a message of a mebibyte passes, and a larger one closes the connection", async () => {
    const { route, url, lines } = await serve();
    route("/", { message: (socket, data) => socket.send(String(data.length)) });
    const client = await openSocket(url);
    client.socket.send(Buffer.alloc(2 ** 20));
    expect(await client.until(1)).toEqual(["1048576"]);
    client.socket.send(Buffer.alloc(2 ** 20 + 1));
    expect((await client.closed)[0]).toBe(1009);
    expect(lines.at(-1)).toMatch(/larger than the route's messageLimit/);
  });

  test("a client that does not read is closed, after all that was sent to it", async () => {
    const { route, url, lines } = await serve();
    let sent = 0;
    route("/", {
      open(socket) {
        while (socket.send(Buffer.alloc(2 ** 20))) sent++;
      },
    });
    const client = await openSocket(url);
    expect(await client.closed).toEqual([1008, "the client reads too slowly"]);
    expect(sent).toBeGreaterThanOrEqual(16);
    expect(client.received.length).toBe(sent);
    expect(lines.at(-1)).toMatch(/backlogLimit, 16777216 bytes/);
  });

  test("a client that is faster than the route is made to wait, and loses nothing", async () => {
    const { route, url } = await serve();
    const go = deferred();
    route("/", { message: (socket, data) => go.promise.then(() => socket.send(String(data[0]))) });
    route("/other", echo);
    const [client, other] = [await openSocket(url), await openSocket(`${url}/other`)];
    const numbers = Array.from({ length: 64 }, (_, index) => index);
    for (const number of numbers) client.socket.send(Buffer.alloc(2 ** 20, number));
    // These turns would be enough to read it all.
    for (let turn = 1; turn <= 300; turn++) await (other.socket.send("") ?? other.until(turn));
    expect(client.socket.bufferedAmount).toBeGreaterThan(2 ** 24);
    go.resolve();
    expect(await client.until(64)).toEqual(numbers.map(String));
  });

  test("a client that answers no ping is cut", async () => {
    const { route, url } = await serve({ keepAliveTimeout: 100 });
    const ended = deferred();
    route("/", { close: (_socket, code) => ended.resolve(code) });
    await openSocket(url, { autoPong: false });
    expect(await ended.promise).toBe(1006);
  });
});

describe("reloads", () => {
  test.each(["restart", "overlap"])(
    "with %s, good, slow and bad ones lose, double and reorder nothing",
    async (reload) => {
      const { host, url } = await serve();
      const events = { open: 0, close: 0 };
      const revision = (name, keys) => {
        const handler = {
          accept: () => ({ count: 0 }),
          open: () => events.open++,
          async message(socket, data) {
            if (data % 50 === 0) await delay(2);
            socket.send(`${data} ${socket.state.count++} ${name}`);
          },
          close: () => events.close++,
        };
        return chat(handler, { reload, ...keys });
      };
      const bundle = await addBundle(host, "chat", revision("first"));
      let isReloading = true;
      const talk = async (most) => {
        const client = await openSocket(`${url}/chat`);
        let sent = 0;
        while (isReloading && sent < most) {
          for (let burst = 0; burst < 20; burst++) client.socket.send(String(sent++));
          await client.until(sent - 30);
        }
        const answers = (await client.until(sent)).map((text) => text.split(" "));
        client.socket.close(1000);
        expect((await client.closed)[0]).toBe(1000);
        expect(answers.length).toBe(sent);
        expect(answers.filter(([data, count], index) => Number(data) !== index || Number(count) !== index)).toEqual([]);
        return answers.map(([, , name]) => name);
      };
      let visits = 0;
      const comeAndGo = async () => {
        for (; isReloading; visits++) await talk(20);
      };
      const talks = Promise.all([comeAndGo(), ...Array.from({ length: 5 }, () => talk(Number.POSITIVE_INFINITY))]);
      const slowly = () => delay(30);
      const kinds = [{}, { before: slowly }, { after: slowly }, { before: fail }, { after: () => slowly().then(fail) }];
      for (let round = 0; round < 30; round++) {
        const isBad = round % 5 > 2;
        const update = bundle.update(revision(isBad ? "bad" : `good${round}`, kinds[round % 5]));
        await (isBad ? expect(update).rejects.toThrow("bad start") : update);
        if (round % 2) await delay(5);
      }
      isReloading = false;
      const names = new Set((await talks).slice(1).flat());
      expect(names.size).toBeGreaterThan(5);
      expect(names).not.toContain("bad");
      await eventually(() => expect(events).toEqual({ open: visits + 5, close: visits + 5 }));
    },
  );

  test("a quiet connection outlives a route that unregisters itself, and the new revision reaches it", async () => {
    const { host, url } = await serve();
    const after = (context, registration) => context.onStop(() => registration.unregister().then(() => delay(20)));
    const bundle = await addBundle(host, "chat", chat({ ...echo, accept: () => ({ name: "ann" }) }, { after }));
    const client = await openSocket(`${url}/chat`);
    client.socket.send("here");
    await client.until(1);
    async function before({ services }) {
      await delay(400);
      for (const socket of services.get("http.server").sockets("/chat")) socket.send(`hello ${socket.state.name}`);
    }
    await bundle.update(chat(echo, { before }));
    client.socket.send("still here");
    expect(await client.until(3)).toEqual(["here", "hello ann", "still here"]);
  });

  test.each([
    ["imports", { requires: ["base"] }],
    ["requires the service of", { services: { requires: ["base"] } }],
  ])("connections outlive the slow and the bad reloads of a bundle that their route %s", async (_, keys) => {
    const { host, url } = await serve();
    const base = (before) => ({
      name: "base",
      version: "1.0.0",
      services: { provides: ["base"] },
      activator: { start: ({ services }) => before().then(() => void services.register("base", {})) },
    });
    const slowly = () => delay(300);
    const bundle = await addBundle(host, "base", base(slowly));
    await addBundle(host, "chat", chat(echo, { ...keys, before: slowly }));
    const [quiet, busy] = [await openSocket(`${url}/chat`), await openSocket(`${url}/chat`)];
    const sent = [];
    const talk = setInterval(() => busy.socket.send(String(sent.push(String(sent.length + 1)))), 5);
    await bundle.update(base(slowly));
    await expect(bundle.update(base(() => slowly().then(fail)))).rejects.toThrow("bad start");
    clearInterval(talk);
    quiet.socket.send("on");
    expect([await quiet.until(1), await busy.until(sent.length)]).toEqual([["on"], sent]);
  });

  test("the last messages and the close of a client that leaves during a reload go to the new revision", async () => {
    const { host, url } = await serve();
    const bundle = await addBundle(host, "chat", chat({ open: (socket) => socket.send("open") }));
    const client = await openSocket(`${url}/chat`);
    await client.until(1);
    const [heard, ended] = [[], deferred()];
    const before = () => client.socket.send("last") ?? client.socket.close(4001) ?? client.closed;
    const close = (_socket, code) => ended.resolve([...heard, code]);
    await bundle.update(chat({ message: (_socket, data) => heard.push(data), close }, { before }));
    expect(await ended.promise).toEqual(["last", 4001]);
  });

  test.each([
    ["stops", (bundle) => bundle.stop()],
    ["is uninstalled", (bundle) => bundle.uninstall()],
    ["no longer has the route", (bundle) => bundle.update({ name: "chat", version: "2.0.0" })],
  ])("connections close when the bundle %s, and do not fall to another route", async (_, change) => {
    const { host, url, route } = await serve();
    route("/", echo);
    const bundle = await addBundle(host, "chat", chat(echo));
    const [client, other] = [await openSocket(`${url}/chat`), await openSocket(url)];
    await change(bundle);
    expect(await client.closed).toEqual([1001, "the route has gone"]);
    other.socket.send("on");
    expect(await other.until(1)).toEqual(["on"]);
  });

  test("a stop of the server closes connections, tells their routes, and cuts a client that does not answer", async () => {
    const { host, url, route } = await serve();
    const codes = [];
    route("/", { close: (_socket, code) => codes.push(code) });
    const [client, deaf] = [await openSocket(url), await openSocket(url)];
    deaf.socket.pause();
    await host.bundle("bundlehost.http").stop();
    expect([await client.closed, codes]).toEqual([[1001, "the server is stopping"], [1001]]);
  });

  test("open connections keep no old revision in memory", async () => {
    const { host, url, errors } = await serve();
    const activator = (number) => `
      const mark = { number: ${number} };
      export function start({ services }) {
        services.get("marks").push(new WeakRef(mark));
        services.register("http.websocket", {
          accept(request) {
            request.signal.addEventListener("abort", () => mark);
            return { since: mark.number };
          },
          message: (socket) => socket.send(socket.state.since + " " + mark.number),
        });
      }`;
    const marks = [];
    host.services.register("marks", marks);
    const manifest = "name: chat\nversion: 1.0.0\nactivator: ./activator.js\n";
    const folder = tempFolder({ "chat/bundle.yaml": manifest, "chat/activator.js": activator(0) });
    const bundle = await host.install(join(folder, "chat"));
    await bundle.start();
    for (let number = 0; number < 5; number++) {
      const client = await openSocket(url);
      client.socket.send("");
      expect(await client.until(1)).toEqual([`${number} ${number}`]);
      writeFiles(folder, { "chat/activator.js": activator(number + 1) });
      await bundle.update();
    }
    setFlagsFromString("--expose-gc");
    const collect = runInNewContext("gc");
    await eventually(() => {
      collect();
      expect(marks.flatMap((mark) => mark.deref()?.number ?? [])).toEqual([5]);
    });
    expect([host.services.get("http.server").sockets("/").length, errors]).toEqual([5, []]);
  });
});
