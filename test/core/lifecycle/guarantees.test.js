// The guarantees of docs/host/hot-reload.md, one example of each kind, with the default timeouts, on a virtual clock.
import { createHost } from "bundlehost";
import { describe, expect, test } from "vitest";
import { define, fail, providing, run } from "../../support/bundles.js";
import { counter, jobQueue, scenario, sleep, timed, traffic } from "../../support/virtual-time.js";

const add = (host, takes = 0) => host.services.use("counter", (one) => one.add(takes));
const count = (host) => host.services.use("counter", (one) => one.count);

describe("1. a provider does not hand over or stop under a call", () => {
  scenario("of 3 s, beside steady ones of 400 ms", async ({ host }) => {
    const bundle = await run(host, "p", counter());
    const long = add(host, 3000);
    const load = traffic(20, () => add(host, 400));
    await bundle.update(define("p", counter()));
    const { calls, failures } = await load.end();
    await long;
    expect([failures, await count(host)]).toEqual([[], calls + 1]);
  });

  scenario.each([2700, 8000])("while a component takes %d ms to deactivate", async ({ host }, takes) => {
    const bundle = await run(host, "p", counter());
    class Flusher {
      static component = { inject: ["counter"] };
      deactivate = () => sleep(takes);
    }
    await (await host.install({ name: "flusher", version: "1.0.0", components: [Flusher] })).start();
    const load = traffic(100, () => add(host, 500));
    await bundle.update(define("p", counter()));
    const { calls, failures } = await load.end();
    expect([failures, await count(host)]).toEqual([[], calls]);
  });

  scenario("that waits in a queue for another, although the queue is never empty", async ({ host, warnings }) => {
    const bundle = await run(host, "p", counter());
    const enqueue = jobQueue();
    const queued = () => host.services.use("counter", (one) => enqueue(() => add(host, 10)).then(() => one.add(0)));
    const load = traffic(12, () => Promise.all([queued(), sleep(1)]));
    const backlog = Array.from({ length: 20 }, queued);
    await sleep(50);
    expect(await timed(() => bundle.update(define("p", counter())))).toBeLessThan(2500);
    const [{ calls, failures }] = await Promise.all([load.end(), ...backlog]);
    expect([failures, warnings, await count(host)]).toEqual([[], [], 2 * (calls + 20)]);
  });

  scenario("and an update that can find no moment without one is refused", async ({ host, warnings }) => {
    const bundle = await run(host, "p", counter());
    const enqueue = jobQueue();
    const use = (work) => host.services.use("counter", (one) => work(one));
    const queued = () => use((one) => enqueue(() => use((inner) => inner.add(10))).then(() => one.add(0)));
    let isBusy = true;
    const callers = Array.from({ length: 5 }, async () => {
      while (isBusy) await queued();
    });
    await expect(bundle.update(define("p", counter()))).rejects.toMatchObject({ code: "DRAIN_STALLED", bundle: "p" });
    isBusy = false;
    await Promise.all(callers);
    expect(warnings).toEqual([]);
  });

  scenario.each([{}, { requires: ["p"] }])("that starts another bundle meanwhile (%j)", async ({ host }, keys) => {
    const bundle = await run(host, "p", counter());
    const call = host.services.use("counter", async (one) => {
      await sleep(50);
      await run(host, "theme", { ...keys, start: () => add(host) });
      await one.add(0);
    });
    expect(await timed(() => bundle.update(define("p", { ...counter(), version: "2.0.0" })))).toBeLessThan(100);
    await call;
    expect([host.bundle("theme").state, bundle.version]).toEqual(["ACTIVE", "2.0.0"]);
  });

  scenario("that races its provider's update with a timer", async ({ host }) => {
    const bundle = await run(host, "p", counter());
    await host.services.use("counter", (one) => Promise.race([bundle.update(), sleep(400)]).then(() => one.add(0)));
    await host.settled();
    expect(await count(host)).toBe(1);
  });

  scenario("that another reload is holding up", async ({ host }) => {
    const bundle = await run(host, "p", counter());
    const other = await run(host, "q", providing("q"));
    const slow = other.update(
      define("q", { start: ({ services }) => sleep(9000).then(() => services.register("q", 2)) }),
    );
    await sleep(1);
    const call = host.services.use("counter", (one) => host.services.use("q", () => one.add(0)));
    await Promise.all([bundle.update(), slow, call]);
    expect(await count(host)).toBe(1);
  });
});

describe("2. a bundle's own calls", () => {
  scenario.each(["update", "stop"])("end before its %s, although it keeps making them", async ({ host }, action) => {
    await run(host, "p", counter());
    let open = 0;
    const seen = [];
    const start = ({ services, signal, onHandover }) => {
      onHandover(() => seen.push(open));
      void (async () => {
        for (; !signal.aborted; await sleep(100)) {
          open++;
          void services.use("counter", (one) => one.add(400).then(() => open--));
        }
      })();
    };
    const bundle = await run(host, "user", { start, stop: () => seen.push(open) });
    await sleep(250);
    await bundle[action]();
    expect(seen).toEqual(action === "update" ? [0, 0] : [0]);
  });

  scenario("that are overdue count against no later reload", async ({ host, warnings }) => {
    const provider = await run(host, "p", counter());
    const user = await run(host, "user", {
      start: ({ services }) => void services.use("counter", () => sleep(Infinity)),
    });
    expect([await timed(() => user.stop()), await timed(() => provider.update())]).toEqual([5000, 0]);
    expect(warnings).toEqual([expect.stringContaining("1 call(s) to counter still run after 5000 ms")]);
  });

  scenario("can still nest others when they are overdue", async ({ host }) => {
    await run(host, "p", counter());
    let call;
    const start = ({ services }) => {
      call ??= services.use("counter", () => sleep(7000).then(() => services.use("counter", (one) => one.add(0))));
    };
    await (await run(host, "user", { start })).stop();
    expect(await call).toBe(1);
  });
});

describe("3. a call is held only for its own provider", () => {
  const slowly = (takes) => ({ start: () => sleep(takes) });

  scenario("not for a reload elsewhere; nor is a first use, a miss or another update", async ({ host }) => {
    await run(host, "lazy", { ...providing("pdf"), activation: "lazy" });
    const bundle = await run(host, "p", counter());
    const slow = (await run(host, "other")).update(define("other", slowly(3000)));
    await sleep(100);
    const miss = () => expect(host.services.use("absent", () => {})).rejects.toThrow("absent");
    for (const work of [() => host.services.use("pdf", () => {}), miss, () => bundle.update(), () => run(host, "new")])
      expect(await timed(work)).toBe(0);
    await slow;
  });

  scenario("not for trackers, of its service or of others", async ({ host }) => {
    const bundle = await run(host, "p", counter(60));
    for (const name of ["session", "counter"]) host.services.track(name, { added: () => sleep(400) });
    const load = traffic(25, () => host.services.register("session", {}).unregister());
    const updated = bundle.update();
    await sleep(30);
    expect(await timed(() => add(host))).toBe(30);
    await updated;
    await load.end();
  });

  scenario("not for the slow start of a dependent, and its writes survive the rollback", async ({ host }) => {
    const bundle = await run(host, "p", counter());
    const start = () => bundle.version === "2.0.0" && sleep(3000).then(fail("no"));
    await run(host, "user", { requires: ["p"], start });
    const updated = bundle.update(define("p", { ...counter(), version: "2.0.0" })).catch(({ code }) => code);
    await sleep(1);
    expect(await timed(() => add(host))).toBeLessThan(300);
    expect([await updated, bundle.version, await count(host)]).toEqual(["START_FAILED", "1.0.0", 1]);
  });

  scenario("and is held although it comes from a server that the new start has opened", async ({ host }) => {
    let request;
    const start = async ({ services }) => {
      request = sleep(100).then(() => services.use("page", (page) => page).catch(({ code }) => code));
      await sleep(8000);
      services.register("page", "ok");
    };
    await (await run(host, "app", { provides: ["page"], start })).update();
    expect(await request).toBe("ok");
  });
});

scenario("4. a stream pauses the other callers once", async ({ host }) => {
  const bundle = await run(host, "p", counter());
  void host.services.use("counter", () => sleep(Infinity));
  const load = traffic(50, () => add(host, 1));
  const took = [await timed(() => bundle.update()), await timed(() => bundle.update())];
  const { failures, waits } = await load.end();
  expect([failures, took[0] < 5100, took[1] < 100]).toEqual([[], true, true]);
  expect(waits.filter((wait, at) => wait > 10 && !(waits[at - 1] > 10))).toEqual([expect.closeTo(1000, -2.5)]);
});

scenario("4. streams that keep coming do not keep a reload from ending", async ({ host }) => {
  const bundle = await run(host, "p", counter());
  const load = traffic(200, () => void host.services.use("counter", () => sleep(Infinity)));
  await sleep(300);
  expect(await timed(() => bundle.update())).toBeLessThan(20_000);
  await load.end();
});

describe("5. an update that did not start is not committed", () => {
  const broken = define("p", { version: "2.0.0", start: ({ signal }) => new Promise((end) => (signal.onabort = end)) });

  scenario.each([
    ["before it begins", 0],
    ["during the drain", 50],
    ["during the start", 300],
  ])("when the host stops %s", async ({ host }, [, at]) => {
    const bundle = await run(host, "p", counter());
    void add(host, 200);
    const updated = bundle.update(broken).catch(({ code }) => code);
    if (at > 0) await sleep(at);
    await host.stop();
    await host.start();
    expect([await updated, bundle.version, bundle.state]).toEqual(["UPDATE_INTERRUPTED", "1.0.0", "ACTIVE"]);
  });

  scenario(
    "when the handover throws: the old revision runs on, with its state and its components' holders",
    async ({ host }) => {
      const start = (context) => [counter().start(context), context.onHandover(fail("disk full"))];
      const bundle = await run(host, "p", { start });
      class Front {
        static component = { provides: "front", inject: ["counter"] };
        activate() {}
      }
      await (await host.install({ name: "front", version: "1.0.0", components: [Front] })).start();
      const user = await run(host, "user", { requires: ["p"] });
      await add(host);
      await expect(bundle.update(define("p", { ...counter(), version: "2.0.0" }))).rejects.toThrow(
        "the handover of p failed: disk full",
      );
      expect([bundle.version, await count(host), user.state]).toEqual(["1.0.0", 1, "ACTIVE"]);
      expect(host.services.get("front")).toBeInstanceOf(Front);
    },
  );

  scenario("when it still declares a service and does not register it", async ({ host }) => {
    const bundle = await run(host, "p", counter());
    const start = ({ services }) => sleep(50).then(() => services.register("conuter", {}));
    const updated = bundle.update(define("p", { provides: ["counter"], start })).catch((error) => error);
    await sleep(20);
    expect(await add(host)).toBe(1);
    expect(await updated).toMatchObject({ code: "SERVICE_NOT_REGISTERED", reason: expect.stringContaining("conuter") });
  });

  scenario("but code that registers its service after its start is given the time", async ({ host }) => {
    const late = (n) => ({
      provides: ["s"],
      start: ({ services }) => void sleep(900).then(() => services.register("s", n)),
    });
    const bundle = await run(host, "p", late(1));
    await sleep(1000);
    const updated = bundle.update(define("p", late(2)));
    await sleep(1);
    expect(await host.services.use("s", (n) => n)).toBe(2);
    await updated;
  });

  scenario("and a rollback that fails too is in the error", async ({ host, errors }) => {
    let starts = 0;
    const bundle = await run(host, "p", { start: () => starts++ > 0 && fail("port taken")() });
    await expect(bundle.update(define("p", { start: fail("typo") }))).rejects.toThrow(
      /typo\n.*rollback failed too.*port taken/,
    );
    expect(errors.splice(0)).toMatchObject([{ code: "START_FAILED" }]);
  });
});

scenario(
  "a bundle cannot be installed with the version that an update is bringing, or may return to",
  async ({ host }) => {
    const bundle = await run(host, "p", counter());
    void add(host, 300);
    const updated = bundle.update(define("p", { version: "2.0.0", start: () => sleep(300) }));
    for (const version of ["2.0.0", "1.0.0"]) {
      await sleep(200);
      await expect(host.install(define("p", { version }))).rejects.toMatchObject({ code: "BUNDLE_DUPLICATE" });
    }
    await updated;
  },
);

test("what a start gets is restarted with its provider, however often it has used the service before", async () => {
  const host = createHost();
  const bundle = await run(host, "db", providing("db", "old", { "service.ranking": 1 }));
  await run(host, "fallback", providing("db", "fallback"));
  let kept;
  const start = async ({ services }) => {
    for (let times = 0; times < 10; times++) await services.use("db", () => {});
    kept = services.get("db");
  };
  await run(host, "app", { needs: ["db"], start });
  await bundle.update(define("db", providing("db", "new", { "service.ranking": 1 })));
  expect(kept).toBe("new");
});

test("6. a failed look-up names the failed provider, with a filter too", async () => {
  const host = createHost();
  host.services.register("source", {}, { name: "github" });
  await run(host, "vendor", { provides: ["source"], start: fail("no licence") }).catch(() => {});
  await expect(host.services.use("source", () => {}, "(name=vendor)")).rejects.toThrow(
    "vendor provides, whose start threw no licence",
  );
});
