import { BaseActivator, createHost } from "bundlehost";
import { describe, expect, test } from "vitest";
import { define, fail, never, nextEvent, providing, run, traceOf, turn } from "../../support/bundles.js";
import { deferred, startHost } from "../../support/index.js";

const startAll = async (host, ...definitions) => {
  const bundles = await Promise.all(definitions.map((definition) => host.install(definition)));
  await Promise.all(bundles.map((bundle) => bundle.start()));
  return bundles;
};

describe("order", () => {
  test("providers start first and stop last, whatever the order of the calls", async () => {
    const { host } = await startHost();
    const trace = traceOf(host, "STARTING", "STARTED", "STOPPING", "STOPPED");
    const slow = { start: turn, stop: turn };
    await startAll(
      host,
      define("top", { ...slow, needs: ["s"] }),
      define("middle", {
        stop: turn,
        provides: ["s"],
        requires: ["lib"],
        start: (c) => turn().then(() => c.services.register("s", 1)),
      }),
      define("lib", slow),
    );
    await host.stop();
    expect(trace).toEqual([
      ...["lib", "middle", "top"].flatMap((name) => [`${name} STARTING`, `${name} STARTED`]),
      ...["top", "middle", "lib"].flatMap((name) => [`${name} STOPPING`, `${name} STOPPED`]),
    ]);
  });

  test("a bundle that uses a service without declaring it stops before its provider", async () => {
    const { host } = await startHost();
    const trace = traceOf(host, "STOPPING", "STOPPED");
    await run(host, "p", providing("s"));
    await run(host, "c", { start: (c) => c.services.get("s"), stop: turn });
    await host.stop();
    expect(trace).toEqual(["c STOPPING", "c STOPPED", "p STOPPING", "p STOPPED"]);
  });

  test("independent bundles start side by side", async () => {
    const { host } = await startHost({ startTimeout: 2000 });
    const [a, b] = [deferred(), deferred()];
    const meeting = (mine, theirs) => ({ start: () => [mine.resolve(), theirs.promise][1] });
    const bundles = await startAll(host, define("a", meeting(a, b)), define("b", meeting(b, a)));
    expect(bundles.map(({ state }) => state)).toEqual(["ACTIVE", "ACTIVE"]);
  });

  test("overlapping calls on one bundle take turns", async () => {
    const { host } = await startHost();
    const trace = traceOf(host, "STARTED", "STOPPED", "UNINSTALLED");
    const a = await host.install(define("a", { start: turn, stop: turn }));
    await Promise.all([a.start(), a.start(), a.stop(), a.start(), a.uninstall()]);
    expect(trace).toEqual(["a STARTED", "a STOPPED", "a STARTED", "a STOPPED", "a UNINSTALLED"]);
  });

  test("a stopped host starts again with what ran", async () => {
    const { host } = await startHost();
    const [a, b] = await startAll(host, define("a", providing("s")), define("b"));
    await b.stop();
    await host.stop();
    expect(host.explain("a")).toMatch("the host is stopped");
    await host.start();
    expect([a.state, b.state]).toEqual(["ACTIVE", "RESOLVED"]);
  });
});

describe("an activator that calls the host", () => {
  test("installs and starts another bundle", async () => {
    const { host } = await startHost();
    let state;
    await run(host, "a", {
      async start(context) {
        state = (await run(context.host, "b", { start: turn })).state;
      },
    });
    expect(state).toBe("ACTIVE");
  });

  const calls = {
    "starts one that needs it": (host) => run(host, "b", { requires: ["a"] }),
    "starts one that starts it": (host) => run(host, "b", { start: () => host.bundle("a").start() }),
    "starts itself": (host) => host.bundle("a").start(),
    "stops its own provider": (host) => host.bundle("p").stop(),
    "updates another": (host) => host.bundle("other").update(define("other", { version: "2.0.0" })),
    "waits for the host to settle": (host) => host.settled(),
    "stops itself": (host) => host.bundle("a").stop(),
    "uninstalls itself": (host) => host.bundle("a").uninstall(),
    "stops the host": (host) => host.stop(),
  };
  test.each(Object.keys(calls))("%s, and nothing hangs", async (name) => {
    const { host, errors } = await startHost({ startTimeout: 5000 });
    await run(host, "p", providing("s"));
    await run(host, "other");
    const started = nextEvent(host, "a", "STARTED");
    await run(host, "a", { needs: ["s"], start: () => turn().then(() => calls[name](host)) });
    await started;
    await host.settled();
    expect(errors).toEqual([]);
    expect(host.bundle("b")?.state ?? "ACTIVE").toBe("ACTIVE");
  });
});

describe("timeouts", () => {
  test("a start that hangs is named and rolled back, and what it does later is refused", async () => {
    const { host } = await startHost({ startTimeout: 20 });
    let context;
    const start = (given) => {
      context = given;
      given.services.register("early", {});
      return never();
    };
    await expect(run(host, "slow", { start, handleException: () => true })).rejects.toMatchObject({
      code: "START_TIMEOUT",
      bundle: "slow",
      message: expect.stringMatching(/slow 1.0.0 hangs\n {2}its start did not finish within 20 ms/),
    });
    expect([host.bundle("slow").state, host.services.find("early"), context.signal.aborted]).toEqual([
      "RESOLVED",
      undefined,
      true,
    ]);
    expect(() => context.services.register("late", {})).toThrow("that context has ended");
    const closed = deferred();
    expect(() => context.onStop(closed.resolve)).toThrow("that context has ended");
    await closed.promise;
  });

  test("a stop or a clean-up that hangs is named, and the rest is still released", async () => {
    const { host, errors } = await startHost({ stopTimeout: 20 });
    const start = (context) => [context.services.register("s", {}), context.onStop(never)];
    const bundle = await run(host, "slow", { start, stop: never });
    await expect(bundle.stop()).rejects.toMatchObject({ code: "STOP_TIMEOUT", bundle: "slow" });
    expect([bundle.state, host.services.find("s"), errors.map(({ code }) => code)]).toEqual([
      "RESOLVED",
      undefined,
      ["STOP_TIMEOUT"],
    ]);
  });
});

describe("handleException", () => {
  const cause = new Error("boom");
  const start = (context) => {
    context.services.register("s", {});
    throw cause;
  };

  test("true lets a start go on to ACTIVE, and a stop end quietly", async () => {
    const { host } = await startHost();
    const seen = [];
    const bundle = await run(host, "a", {
      start,
      stop: fail("stop"),
      handleException: async (error) => seen.push(error) > 0,
    });
    expect([bundle.state, host.services.find("s")]).toEqual(["ACTIVE", {}]);
    await bundle.stop();
    expect(seen.map(({ message }) => message)).toEqual(["boom", "stop"]);
  });

  test.each([() => false, () => "yes", fail("hook"), undefined])(
    "%s rolls back and rethrows",
    async (handleException) => {
      const { host } = await startHost();
      await expect(run(host, "a", { start, handleException })).rejects.toMatchObject({
        code: "START_FAILED",
        bundle: "a",
        cause,
      });
      expect([host.bundle("a").state, host.services.find("s")]).toEqual(["RESOLVED", undefined]);
    },
  );

  test("BaseActivator handles nothing, and is made anew for each start", async () => {
    const { host } = await startHost();
    const made = [];
    class Failing extends BaseActivator {
      start() {
        made.push(this);
        throw cause;
      }
    }
    const bundle = await host.install({ name: "a", version: "1.0.0", activator: Failing });
    await expect(bundle.start()).rejects.toMatchObject({ cause });
    await expect(bundle.start()).rejects.toMatchObject({ cause });
    expect(new Set(made).size).toBe(2);
  });

  test("clean-up runs in reverse order, past all that throws", async () => {
    const { host, errors } = await startHost();
    const order = [];
    host.on("bundle", ({ type }) => type === "STOPPING" && fail("listener")());
    host.on("service", ({ type }) => type === "UNREGISTERING" && order.push("service"));
    const bundle = await run(host, "a", {
      start({ onStop, services, signal }) {
        signal.addEventListener("abort", () => order.push("signal"));
        onStop(() => order.push("first"));
        services.register("s", {});
        onStop(fail("disposer"));
        onStop(() => order.push("cancelled"))();
        onStop(() => turn().then(() => order.push("last")));
      },
      stop: fail("stop"),
    });
    await expect(bundle.stop()).rejects.toMatchObject({ code: "STOP_FAILED" });
    expect(order).toEqual(["signal", "last", "service", "first"]);
    expect(errors.map((error) => error.cause.message)).toEqual(["listener", "disposer"]);
  });
});

describe("services.requires", () => {
  test("gates the start, and stops the bundle while the last provider still works", async () => {
    const { host, errors } = await startHost();
    const seen = [];
    const user = await run(host, "user", {
      needs: ["clock"],
      stop: async (c) => [await turn(), seen.push(c.services.get("clock"))],
    });
    expect([user.state, user.condition]).toEqual(["RESOLVED", "waiting"]);
    const own = host.services.register("clock", "own");
    const provider = await run(host, "provider", providing("clock", "provided"));
    await provider.stop();
    expect(user.state).toBe("ACTIVE");
    const gone = own.unregister();
    expect(host.services.find("clock")).toBeUndefined();
    await gone;
    expect(user.state).toBe("RESOLVED");
    await provider.start();
    await host.settled();
    await provider.stop();
    expect([seen, errors]).toEqual([["own", "provided"], []]);
  });

  test("a service whose provider then fails to start has started nobody", async () => {
    const { host } = await startHost();
    const trace = traceOf(host, "STARTING");
    await run(host, "user", { needs: ["s"] });
    const start = (context) => [context.services.register("s", {}), turn().then(fail("no"))][1];
    await expect(run(host, "p", { start })).rejects.toThrow("no");
    expect(trace).toEqual(["p STARTING"]);
  });
});

describe("lazy activation", () => {
  const lazy = (counter, keys) => ({
    activation: "lazy",
    provides: ["s"],
    async start(context) {
      counter.starts++;
      await turn();
      context.services.register("s", "lazy");
    },
    ...keys,
  });

  test("concurrent first uses activate once; get does not, and says so", async () => {
    const { host } = await startHost();
    const counter = { starts: 0 };
    const bundle = await run(host, "a", lazy(counter));
    expect([bundle.state, bundle.condition, bundle.descriptor.activated]).toEqual(["STARTING", "sleeping", false]);
    expect(() => host.services.get("s")).toThrow(/which a provides, which is lazy.*\n.*services\.use/);
    expect(await Promise.all([1, 2, 3].map(() => host.services.use("s", (s) => s)))).toEqual(["lazy", "lazy", "lazy"]);
    expect([counter.starts, bundle.state]).toEqual([1, "ACTIVE"]);
  });

  test("a bundle that requires the service wakes its provider, even one that comes later", async () => {
    const { host } = await startHost();
    const user = await run(host, "user", { needs: ["s"] });
    await run(host, "a", lazy({ starts: 0 }));
    await host.settled();
    expect(user.state).toBe("ACTIVE");
  });

  test("a lazy provider is woken although another already answers", async () => {
    const { host } = await startHost();
    host.services.register("s", "app", { "service.ranking": -1 });
    for (let times = 0; times < 10; times++) expect(await host.services.use("s", (s) => s)).toBe("app");
    await run(host, "a", lazy({ starts: 0 }));
    expect(await host.services.use("s", (s) => s)).toBe("lazy");
  });

  test("a failure is reported once, and each use says why", async () => {
    const { host, errors } = await startHost();
    await run(host, "a", lazy({}, { start: fail("boom") }));
    for (const _ of [1, 2]) await expect(host.services.use("s", () => {})).rejects.toThrow("whose start threw boom");
    expect(errors).toHaveLength(1);
  });

  test("a stopped one stays stopped", async () => {
    const { host } = await startHost();
    const bundle = await run(host, "a", lazy({ starts: 0 }));
    await bundle.stop();
    await expect(host.services.use("s", () => {})).rejects.toThrow("which was stopped");
    await expect(bundle.descriptor.activator()).rejects.toMatchObject({ code: "BUNDLE_NOT_ACTIVE" });
  });
});

describe("explain", () => {
  test("follows a chain of services to its root", async () => {
    const { host } = await startHost();
    await run(host, "report", { needs: ["pdf"] });
    await run(host, "acme.pdf", { provides: ["pdf"], needs: ["fonts"] });
    await run(host, "acme.fonts", { provides: ["fonts"], start: fail("no fonts") }).catch(() => {});
    expect(host.explain("report").split("\n")[0]).toBe(
      "report waits for service pdf, which acme.pdf provides, which waits for service fonts, which acme.fonts provides, whose start threw no fonts",
    );
    expect(host.explain("fonts")).toMatch("whose start threw no fonts");
    expect(host.explain("reprot")).toMatch("did you mean report?");
  });

  test("prints the path of a cycle", async () => {
    const { host } = await startHost();
    await startAll(
      host,
      define("a", { ...providing("x"), needs: ["y"] }),
      define("b", { ...providing("y"), needs: ["x"] }),
    );
    expect(host.explain("a")).toMatch("a → b → a");
  });
});

test("an error that the app does not listen for becomes a warning, or goes to its logger", async () => {
  const cause = (host) => [host.on("service", fail("unheard")), host.services.register("s", {})];
  const warned = new Promise((resolve) => process.once("warning", resolve));
  cause(createHost());
  expect((await warned).code).toBe("CALLBACK_FAILED");

  const lines = [];
  const logger = (bound) => ({
    error: (fields) => lines.push(fields.err.code),
    info: (message) => lines.push({ ...bound, message }),
    child: logger,
  });
  const host = createHost({ logger: logger() });
  await run(host, "a", { start: ({ log }) => log.info("hello") });
  cause(host);
  expect(lines).toEqual([{ bundle: "a", message: "hello" }, "CALLBACK_FAILED"]);
});

test("a mistyped option is refused", () => {
  expect(() => createHost({ bundle: [] })).toThrow("did you mean bundles?");
  expect(() => createHost({ bundles: "./plugins" })).toThrow("bundles must be an array");
});
