import { describe, expect, test } from "vitest";
import { define, fail, run } from "../../support/bundles.js";
import { deferred, writeFiles } from "../../support/index.js";
import { bundleFiles, hostOf, withCode } from "../../support/loader.js";
import { scenario, sleep, timed, traffic } from "../../support/virtual-time.js";

/** Revision n of a bundle whose service is n, and which notes its stop in `log`. */
const revision = (n, log = [], { takes = 0, broken, ...keys } = {}) => ({
  version: `${n}.0.0`,
  reload: "overlap",
  provides: ["s"],
  async start({ services }) {
    services.register("s", n);
    if (takes > 0) await sleep(takes);
    if (broken) throw new Error("broken");
  },
  stop: () => log.push(`${n} stopped at ${performance.now()}`),
  ...keys,
});
const ask = (host, takes = 0) => host.services.use("s", async (n) => (takes > 0 ? sleep(takes).then(() => n) : n));

scenario(
  "with a 1 s start and a 7 s call nobody waits, and the old revision stops when that call ends",
  async ({ host, warnings }) => {
    const log = [];
    const bundle = await run(host, "p", revision(1, log));
    const long = ask(host, 7000);
    const answers = [];
    const load = traffic(30, async () => answers.push(await ask(host)));
    expect(await timed(() => bundle.update(define("p", revision(2, log, { takes: 1000 }))))).toBe(1000);
    expect(await timed(host.settled)).toBe(0);
    expect(await long).toBe(1);
    const { waits, failures } = await load.end();
    await host.settled();
    expect([Math.max(...waits), failures, warnings, log]).toEqual([0, [], [], ["1 stopped at 7000"]]);
    expect(answers.join("")).toMatch(/^1{34}2+$/);
  },
);

scenario.each([
  ["throws", { broken: true }, "START_FAILED"],
  ["drops its service", { start: () => sleep(500) }, "SERVICE_NOT_REGISTERED"],
  ["drops what another bundle requires", { provides: [], start: () => sleep(500) }, "SERVICE_AWAITED"],
  ["wants a handover", { start: ({ onHandover }) => onHandover(() => {}) }, "HANDOVER_IN_OVERLAP"],
])("a start that %s is seen by no caller, tracker or dependent", async ({ host }, [, keys, code]) => {
  const log = [];
  const bundle = await run(host, "p", revision(1, log));
  await run(host, "user", { needs: ["s"], stop: () => log.push("user stopped") });
  host.on("service", ({ type }) => log.push(type));
  const load = traffic(30, async () =>
    expect([await ask(host), host.services.all("s"), bundle.state]).toEqual([1, [1], "ACTIVE"]),
  );
  await expect(bundle.update(define("p", revision(2, [], { takes: 500, ...keys })))).rejects.toSatisfy((error) =>
    withCode(error, code),
  );
  const { waits, failures } = await load.end();
  expect([Math.max(...waits), failures, log, bundle.version]).toEqual([0, [], [], "1.0.0"]);
});

scenario("a tracker hears of the old service's going and the new one's coming at one instant", async ({ host }) => {
  const bundle = await run(host, "p", revision(1));
  const heard = [];
  const note = (event) => (n) => void heard.push(`${event} ${n} at ${performance.now()}`);
  const tracker = host.services.track("s", {
    added: note("added"),
    leaving: note("leaving"),
    removed: note("removed"),
  });
  const long = ask(host, 7000);
  await bundle.update(define("p", revision(2, [], { takes: 100 })));
  expect(tracker.services).toEqual([2]);
  await long;
  await host.settled();
  expect(heard).toEqual(["added 1 at 0", "leaving 1 at 100", "removed 1 at 100", "added 2 at 100"]);
});

describe("a dependent that has kept the service", () => {
  const keeper = (log, keys) => ({
    needs: ["s"],
    start({ services }) {
      const kept = services.get("s");
      if (kept === 13) throw new Error("unlucky");
      services.register("front", kept);
    },
    stop: () => log.push(`keeper stopped at ${performance.now()}`),
    ...keys,
  });

  scenario.each(["overlap", "restart"])(
    "gets the new one (%s), or the whole change is undone",
    async ({ host }, reload) => {
      const bundle = await run(host, "p", revision(1));
      await run(host, "keeper", keeper([], { reload }));
      const load = traffic(30, async () => expect(await ask(host)).not.toBe(13));
      await expect(bundle.update(define("p", revision(13, [], { takes: 500 })))).rejects.toThrow("unlucky");
      expect(host.services.get("front")).toBe(1);
      await bundle.update(define("p", revision(2, [], { takes: 500 })));
      const { waits, failures } = await load.end();
      expect([host.services.get("front"), Math.max(...waits), failures]).toEqual([2, 0, []]);
    },
  );

  scenario("keeps the old provider running for as long as its own old revision runs", async ({ host }) => {
    const log = [];
    const bundle = await run(host, "p", revision(1, log));
    await run(host, "keeper", keeper(log, { reload: "overlap" }));
    const long = host.services.use("front", () => sleep(7000));
    await bundle.update(define("p", revision(2)));
    await long;
    await host.settled();
    expect(log).toEqual(["keeper stopped at 7000", "1 stopped at 7000"]);
  });
});

scenario("components find their own revision's services, and outlive the switch with their calls", async ({ host }) => {
  const log = [];
  const definition = (n) => {
    class Inner {
      static component = { provides: "inner" };
      n = n;
    }
    class Outer {
      static component = { provides: "outer", inject: ["inner"] };
      constructor(inner) {
        this.inner = inner;
      }
      deactivate = () => log.push(`${n} at ${performance.now()}`);
    }
    return { name: "p", version: `${n}.0.0`, reload: "overlap", components: [Inner, Outer] };
  };
  const bundle = await host.install(definition(1));
  await bundle.start();
  const long = host.services.use("outer", () => sleep(7000));
  await bundle.update(definition(2));
  expect(host.services.all("outer").map(({ inner }) => inner.n)).toEqual([2]);
  await long;
  await host.settled();
  expect(log).toEqual(["1 at 7000"]);
});

scenario("a call on the old revision still reaches that revision's services by their id", async ({ host }) => {
  const bundle = await run(host, "p", revision(1));
  const byId = () => host.services.use("s", (n) => n, `(service.id=${id})`);
  const [{ id }] = host.services.references("s");
  const call = host.services.use("s", () => sleep(100).then(byId));
  await bundle.update(define("p", revision(2)));
  await expect(byId()).rejects.toMatchObject({ code: "SERVICE_NOT_FOUND" });
  expect(await call).toBe(1);
});

scenario(
  "ten revisions can be alive at once; for one more the oldest stops, and a stop ends them all",
  async ({ host, warnings }) => {
    const log = [];
    const bundle = await run(host, "p", revision(1, log));
    for (let n = 2; n <= 11; n++) {
      expect(log).toEqual([]);
      void ask(host, Infinity);
      await bundle.update(define("p", revision(n, log)));
    }
    expect([log, warnings[0]]).toEqual([["1 stopped at 5000"], expect.stringContaining("10 revisions")]);
    await bundle.stop();
    expect(log).toHaveLength(11);
  },
);

scenario("it restarts when what it runs on has to", async ({ host }) => {
  const log = [];
  const db = await run(host, "db", {
    start: ({ services }) => services.register("db", {}),
    stop: () => log.push("db"),
  });
  await run(host, "p", revision(1, log, { needs: ["db"] }));
  await expect(db.update(define("db", { start: fail("no") }))).rejects.toThrow("no");
  expect([log, await ask(host)]).toEqual([["1 stopped at 0", "db"], 1]);
});

test.each(["none", "worker"])(
  "from a folder, each revision and each config has its own timers (isolation: %s)",
  async (isolation) => {
    const main = (n) => `let ticks = 0;
    export function start({ services, config }) {
      setInterval(() => ticks++, 1);
      const ticked = (from) => new Promise((end) => { const poll = setInterval(() => ticks > from && end(clearInterval(poll)), 1); });
      services.register("s", async () => (await ticked(ticks), "${n}" + (config.word ?? "")));
    }`;
    const { host, folder, errors } = await hostOf(
      bundleFiles("acme.a", { "main.ts": main(1) }, `reload: overlap\nisolation: ${isolation}`),
    );
    const bundle = host.bundle("acme.a");
    const go = deferred();
    const held = () => host.services.use("s", (s) => go.promise.then(s));
    const calls = [held()];
    writeFiles(folder, { "acme.a/main.ts": main(2) });
    await bundle.update();
    calls.push(held());
    await bundle.configure({ word: "!" });
    go.resolve();
    expect(await Promise.all(calls)).toEqual(["1", "2"]);
    await host.settled();
    expect([await held(), errors]).toEqual(["2!", []]);
  },
);

describe("an old revision with a call in flight", () => {
  const engine = {
    reload: "overlap",
    start: ({ services }) => services.register("engine", (takes) => sleep(takes).then(() => services.all("plugin"))),
  };
  const plugin = (log) => {
    let starts = 0;
    return {
      reload: "overlap",
      requires: ["engine"],
      start: ({ services }) => services.register("plugin", ++starts),
      stop: () => log.push(performance.now()),
    };
  };

  scenario("keeps the bundles that were reloaded with it, until the call ends", async ({ host }) => {
    const log = [];
    const bundle = await run(host, "engine", engine);
    await run(host, "plugin", plugin(log));
    const call = host.services.use("engine", (plugins) => plugins(7000));
    await bundle.refresh();
    expect([await call, host.services.all("plugin")]).toEqual([[1], [2]]);
    await host.settled();
    expect(log).toEqual([7000]);
  });

  scenario("sees the successor of one that had to stop sooner", async ({ host }) => {
    const bundle = await run(host, "engine", engine);
    const other = await run(host, "plugin", plugin([]));
    const call = host.services.use("engine", (plugins) => plugins(7000));
    await bundle.refresh();
    await other.stop();
    await other.start();
    expect(await call).toEqual([3]);
  });

  scenario("keeps a service that its start got through a later reload of the provider", async ({ host }) => {
    const log = [];
    const provider = await run(host, "p", revision(1, log));
    const start = ({ services }) => services.register("front", services.get("s"));
    const bundle = await run(host, "user", { reload: "overlap", needs: ["s"], start });
    const call = host.services.use("front", () => sleep(1000));
    await bundle.refresh();
    await provider.update(define("p", revision(2)));
    await call;
    await host.settled();
    expect(log).toEqual(["1 stopped at 1000"]);
  });

  test.each([
    ["in the same reload", ["acme.lib"]],
    ["in a later one", ["acme.app", "acme.lib"]],
  ])("keeps the timers of a library that is replaced %s", async (_, names) => {
    const api = `export const poll = (isDone) => new Promise((end) => {
      const timer = setInterval(() => isDone() && end(clearInterval(timer)), 1);
    });`;
    const main = 'import { poll } from "acme.lib"; export const start = (c) => c.services.register("s", poll);';
    const { host } = await hostOf({
      "acme.lib/bundle.yaml": "name: acme.lib\nversion: 1.0.0\nexports: ./api.js",
      "acme.lib/api.js": api,
      ...bundleFiles("acme.app", { "main.ts": main }, 'reload: overlap\nrequires: { acme.lib: "*" }'),
    });
    let isDone = false;
    const call = host.services.use("s", (poll) => poll(() => isDone).then(() => "done"));
    for (const name of names) await host.bundle(name).update();
    isDone = true;
    expect(await call).toBe("done");
  });
});

scenario("a component that requires the service overlaps along, and nobody waits for it", async ({ host }) => {
  const bundle = await run(host, "p", revision(1));
  class Front {
    static component = { provides: "front", inject: ["s"] };
    constructor(n) {
      this.n = n;
    }
    deactivate = () => Object.assign(this, { n: "deactivated" });
  }
  const keys = { reload: "overlap", services: { requires: ["s"] }, components: [Front] };
  await (await host.install({ name: "front", version: "1.0.0", ...keys })).start();
  const long = host.services.use("front", (front) => sleep(7000).then(() => front.n));
  const load = traffic(100, () => host.services.use("front", () => {}));
  await bundle.update(define("p", revision(2)));
  expect([await long, host.services.get("front").n, Math.max(...(await load.end()).waits)]).toEqual([1, 2, 0]);
});

scenario.each([
  ["both revisions require", ["db"]],
  ["only the old revision requires", []],
])("it stops if a service that %s goes during a reload that fails", async ({ host }, [, needs]) => {
  const db = host.services.register("db", {});
  const bundle = await run(host, "p", revision(1, [], { needs: ["db"] }));
  const updated = bundle.update(define("p", revision(2, [], { needs, takes: 500, broken: true }))).catch(() => {});
  await sleep(100);
  await Promise.all([db.unregister(), updated]);
  await host.settled();
  expect([bundle.state, bundle.condition]).toEqual(["RESOLVED", "waiting"]);
});
