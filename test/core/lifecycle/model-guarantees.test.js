// Guarantees 1 to 5 of docs/host/hot-reload.md, with the default timeouts, on a virtual clock.
import { AsyncLocalStorage } from "node:async_hooks";
import { createHost } from "bundlehost";
import fc from "fast-check";
import { expect, test } from "vitest";
import { define, modelRuns, providing, run } from "../../support/bundles.js";
import { inVirtualTime, sleep } from "../../support/virtual-time.js";

const COUNT = 4;
const DRAIN_TIMEOUT = 5000;
const index = fc.nat(COUNT - 1);
const earlier = fc.subarray([0, 1, 2], { maxLength: 2 });
const pace = fc.constantFrom(0, 0, 60, 2700);

/** Bundle n provides the service `sn`, and depends only on bundles before it. */
const shape = fc.record({
  imports: earlier,
  needs: earlier,
  lazy: fc.boolean(),
  overlap: fc.constantFrom(false, false, true),
  start: pace,
  stop: pace,
  /** How long each call of its background loop takes, if it has one. */
  loop: fc.constantFrom(undefined, undefined, 400),
});

/** Each makes the inner call from within the outer. `outside` runs code in a context that no call is a part of. */
const NESTINGS = {
  await: async (inner) => await inner(),
  "then chain": (inner) => Promise.resolve().then(inner),
  all: (inner) => Promise.all([inner(), inner()]),
  callback: (inner) => new Promise((resolve, reject) => sleep(1).then(() => void inner().then(resolve, reject))),
  "shared promise": (inner) => {
    const shared = sleep(1).then(inner);
    return Promise.race([shared, shared.then(() => {})]);
  },
  // biome-ignore lint/suspicious/noThenProperty: as a query builder has
  thenable: (inner) => ({ then: (resolve, reject) => inner().then(resolve, reject) }),
  "lost context": (inner, outside) => outside(inner),
  detached: (inner) => void inner(),
};
const traffic = fc.record({
  index,
  at: fc.nat(60).map((tenths) => tenths * 100),
  takes: fc.constantFrom(0, 1, 400, 400, 1500, 3500, 7000, Infinity),
  repeats: fc.constantFrom(1, 1, 12),
  nested: fc.option(fc.record({ index, style: fc.constantFrom(...Object.keys(NESTINGS)) }), {
    nil: undefined,
    freq: 2,
  }),
});
const change = fc.record({
  kind: fc.constantFrom("update", "update", "update", "refresh", "configure"),
  index,
  fault: fc.constantFrom(undefined, undefined, undefined, "throws", "typo", "needs", "handover"),
  at: fc.nat(60).map((tenths) => tenths * 100 + 50),
});

async function playOut(shapes, calls, changes, stopsAt) {
  const outside = AsyncLocalStorage.snapshot();
  const faults = [];
  const note = (fault) => void faults.push(fault);
  let overdue = 0;
  const warn = (_fields, message) => (overdue += Number(/^(\d+) call/.exec(message)?.[1] ?? note(message)));
  const logger = { warn, child: () => logger };
  const host = createHost({ logger });
  host.on("error", note);
  const acknowledged = shapes.map(() => 0);
  const hasLongCall = shapes.map(() => false);
  const broken = new Set();
  const settling = [];
  let longCalls = 0;
  let isStopping = false;

  /** Notes the call on each of these runs, which check it when they hand over or stop. */
  const during = async (runs, takes, work) => {
    const entry = { began: performance.now(), takes };
    for (const { inFlight } of runs) inFlight.add(entry);
    await work();
    for (const { inFlight } of runs) inFlight.delete(entry);
    if (performance.now() - entry.began >= DRAIN_TIMEOUT) longCalls++;
  };
  const call = (caller, n, takes, nested) => {
    const done = (caller?.services ?? host.services)
      .use(`s${n}`, async (service) => {
        if (service.fault) note(`a caller saw the revision that ${service.fault}`);
        if (takes === Infinity) longCalls++;
        const began = performance.now();
        // The host cannot know that a held call which has lost its context is what makes this one slow.
        const longest = nested?.style === "lost context" ? Infinity : takes;
        await during(caller ? [service, caller] : [service], longest, async () => {
          if (takes > 0) await sleep(takes);
          if (nested) await NESTINGS[nested.style](() => call(undefined, nested.index, 20), outside);
        });
        hasLongCall[n] ||= Math.min(longest, performance.now() - began) >= DRAIN_TIMEOUT;
        service.count++;
        acknowledged[n]++;
      })
      .catch((error) => isStopping || note(error));
    if (takes !== Infinity) settling.push(done);
    return done;
  };

  const definition = (n, fault) => {
    const { imports, needs, lazy, overlap, start, stop, loop } = shapes[n];
    const before = (list) => list.filter((other) => other < n);
    const runs = new WeakMap();
    const check = (run, what) => {
      for (const { began, takes } of run.inFlight)
        if (Math.min(takes, performance.now() - began) < DRAIN_TIMEOUT)
          note(`b${n} ${what} at ${performance.now()}, under a call from ${began} that takes ${takes}`);
    };
    const activator = {
      async start(context) {
        const { services, handover, onHandover, signal } = context;
        const run = { services, fault, count: handover ?? 0, inFlight: new Set() };
        runs.set(context, run);
        services.register(fault === "typo" ? "typo" : `s${n}`, run);
        if (start > 0) await sleep(start);
        if (fault === "throws") throw new Error("injected");
        if (!overlap) {
          onHandover(() => {
            check(run, "handed over");
            if (broken.delete(n)) throw new Error("injected");
            return run.count;
          });
        }
        run.loop = (async () => {
          const [other] = before(needs);
          const isDue = () => loop && other !== undefined && !signal.aborted && performance.now() < 20_000;
          for (await sleep(5); isDue(); ) await call(run, other, loop);
        })();
      },
      async stop(context) {
        const run = runs.get(context);
        check(run, "stopped");
        await Promise.all([stop > 0 && sleep(stop), run.loop]);
        check(run, "ended its stop");
      },
    };
    return define(`b${n}`, {
      requires: before(imports).map((other) => `b${other}`),
      provides: [`s${n}`],
      needs: [...before(needs).map((other) => `s${other}`), ...(fault === "needs" ? ["absent"] : [])],
      activation: lazy ? "lazy" : "eager",
      reload: overlap ? "overlap" : "restart",
      activator,
    });
  };

  for (let n = 0; n < COUNT; n++) await (await host.install(definition(n))).start();
  for (let n = 0; n < COUNT; n++) await call(undefined, n, 0);
  await run(host, "bystander", providing("bystander"));
  await run(host, "sleeper", { ...providing("sleeper"), activation: "lazy" });

  const work = calls.flatMap(({ index, at, takes, repeats, nested }) =>
    Array.from({ length: repeats }, async (_, repeat) => {
      await sleep(at + repeat * 300);
      void call(undefined, index, takes, nested);
    }),
  );
  for (const { kind, index, fault: wanted, at } of changes) {
    const fault = kind === "update" && wanted !== "handover" ? wanted : undefined;
    const make = async () => {
      const bundle = host.bundle(`b${index}`);
      // A stopped bundle takes any update.
      if (isStopping) return;
      if (wanted === "handover" && !shapes[index].overlap) broken.add(index);
      const asked = bundle[kind]({ update: definition(index, fault), configure: { at } }[kind]);
      const outcome = asked.then(
        () => fault && note(`the revision that ${fault} went live`),
        (error) =>
          fault ||
          /the handover of/.test(error.message) ||
          (isStopping && error.code === "UPDATE_INTERRUPTED") ||
          note(error),
      );
      await sleep(100);
      for (const name of isStopping ? [] : ["bystander", "sleeper"]) {
        const began = performance.now();
        await host.services.use(name, () => performance.now() > began && note(`${name} was delayed`));
      }
      await outcome;
    };
    work.push(sleep(at).then(make));
  }
  const stopHost = () => {
    isStopping = true;
    return host.stop();
  };
  if (stopsAt !== undefined) work.push(sleep(stopsAt).then(stopHost));
  await Promise.all(work);
  while (settling.length > 0) await Promise.all(settling.splice(0));

  broken.clear();
  await host.start();
  for (let n = 0; n < COUNT; n++) {
    const { count, fault } = await host.services.use(`s${n}`, (service) => service);
    expect(fault).toBeUndefined();
    if (!shapes[n].overlap && !hasLongCall[n] && !isStopping)
      expect(count, `the writes of b${n}`).toBe(acknowledged[n]);
  }
  await host.stop();
  expect(faults).toEqual([]);
  expect(overdue, "calls that a drain has waited out").toBeLessThanOrEqual(longCalls);
}

test("under any calls, nestings, starts, stops and faults, no call is lost and no broken revision goes live", async () => {
  const runs = fc.asyncProperty(
    fc.array(shape, { minLength: COUNT, maxLength: COUNT }),
    fc.array(traffic, { minLength: 2, maxLength: 8 }),
    fc.array(change, { minLength: 1, maxLength: 4 }),
    fc
      .option(
        fc.nat(90).map((tenths) => tenths * 100 + 70),
        { nil: undefined, freq: 2 },
      )
      .map((at) => (at > 4000 ? undefined : at)),
    (...scenario) => inVirtualTime(() => playOut(...scenario)),
  );
  await fc.assert(runs, modelRuns(300));
}, 600_000);
