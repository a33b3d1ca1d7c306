import { createHost } from "bundlehost";
import fc from "fast-check";
import { expect, test } from "vitest";
import { define, modelRuns, turn } from "../../support/bundles.js";

const COUNT = 4;
const index = fc.nat(COUNT - 1);
const earlier = fc.subarray([0, 1, 2], { maxLength: 2 });

/** Bundle n provides the service `sn`, and depends only on bundles before it. */
const shape = fc.record({
  imports: earlier,
  needs: earlier,
  calls: earlier,
  declares: fc.boolean(),
  lazy: fc.boolean(),
  slowStart: fc.boolean(),
  slowStop: fc.boolean(),
  awaitsCalls: fc.boolean(),
});
const change = fc.record({
  kind: fc.constantFrom("update", "update", "refresh", "configure"),
  index,
  fault: fc.constantFrom(undefined, undefined, "throws", "rejects", "needs"),
  pause: fc.nat(4),
});

async function playOut(shapes, changes) {
  const host = createHost({ drainTimeout: Infinity, stopTimeout: Infinity });
  const faults = [];
  const note = (error) => faults.push(error);
  host.on("error", note);
  const call = (services, n, orderly) =>
    services.use(`s${n}`, async (service) => {
      await service.work(orderly);
      if (service.signal.aborted) note(`s${n} stopped under a call`);
    });

  const definition = (n, fault) => {
    const { imports, needs, calls, declares, lazy, slowStart, slowStop, awaitsCalls } = shapes[n];
    const before = (list) => list.filter((other) => other < n);
    let background;
    const begin = ({ services, signal }) => {
      // A stop can await only calls along declared needs: other providers may have stopped before it.
      const work = async (orderly) => {
        await turn();
        for (const other of before(orderly ? needs : calls)) await call(services, other, orderly);
      };
      services.register(`s${n}`, { work, signal });
      if (fault) throw new Error("injected");
      background = (async () => {
        for (await turn(); !signal.aborted && before(needs).length > 0; await turn())
          await call(services, before(needs)[0], true);
      })().catch(note);
    };
    return define(`b${n}`, {
      requires: before(imports).map((other) => `b${other}`),
      provides: declares || lazy ? [`s${n}`] : [],
      needs: [...before(needs).map((other) => `s${other}`), ...(fault === "needs" ? ["absent"] : [])],
      activation: lazy ? "lazy" : "eager",
      start: (context) => (slowStart || fault === "rejects" ? turn().then(() => begin(context)) : begin(context)),
      stop: () => (awaitsCalls ? background : slowStop ? turn() : undefined),
    });
  };

  for (let n = 0; n < COUNT; n++) await (await host.install(definition(n))).start();
  for (let n = 0; n < COUNT; n++) await call(host.services, n);
  let calling = true;
  const callers = Array.from({ length: 2 * COUNT }, async (_, n) => {
    while (calling) await call(host.services, n % COUNT).catch((error) => turn().then(() => note(error)));
  });
  const pending = [];
  for (const { kind, index, fault, pause } of changes) {
    const argument = { update: definition(index, fault), configure: { pause } }[kind];
    const broken = kind === "update" && fault !== undefined;
    const done = host.bundle(`b${index}`)[kind](argument);
    pending.push(
      done.then(
        () => broken && note(`${fault} went live`),
        (error) => broken || note(error),
      ),
    );
    for (let turns = 0; turns < pause * pause; turns++) await turn();
  }
  await Promise.all(pending);
  calling = false;
  await Promise.all(callers);
  expect(host.bundles().map(({ state }) => state)).toEqual(Array(COUNT).fill("ACTIVE"));
  expect(faults).toEqual([]);
  await host.stop();
}

test("while only updates go on, good or broken, no call fails, hangs or has its provider stop under it", async () => {
  const shapes = fc.array(shape, { minLength: COUNT, maxLength: COUNT });
  await fc.assert(fc.asyncProperty(shapes, fc.array(change, { minLength: 1 }), playOut), modelRuns(100));
}, 600_000);
