import { createHost, inject } from "bundlehost";
import fc from "fast-check";
import { expect, test } from "vitest";
import { turn } from "../../support/bundles.js";

const service = fc.nat(5).map((number) => `s${number}`);
const need = fc.tuple(service, fc.constantFrom({}, {}, { optional: true }, { many: true }));
const shape = fc.record({
  provides: service,
  ranking: fc.nat(1),
  needs: fc.array(need, { maxLength: 2 }),
  turns: fc.nat(2),
});
const shapes = fc.array(shape, { minLength: 1, maxLength: 3 });
const step = fc.record({
  bundle: fc.nat(3),
  action: fc.constantFrom("start", "start", "stop", "update"),
  shapes,
  turns: fc.option(fc.nat(3), { freq: 2 }),
});

async function pause(turns) {
  for (let left = turns; left > 0; left--) await turn();
}

/** A component that checks, at both ends of its life, that all that it holds is active. */
const componentOf = ({ provides, ranking, needs, turns }, world) =>
  class Checked {
    static component = {
      provides,
      properties: { "service.ranking": ranking },
      inject: needs.map(([name, options]) => inject(name, options)),
    };
    constructor(...args) {
      if (++world.made > 5000) throw new Error("it never comes to rest");
      this.held = args.filter((arg) => arg && !Array.isArray(arg));
    }
    async check() {
      await pause(turns);
      if (!this.held.every((other) => world.active.has(other))) throw new Error("it holds what is not active");
    }
    async activate() {
      await this.check();
      world.active.add(this);
    }
    async deactivate() {
      await this.check();
      world.active.delete(this);
    }
  };

async function play(first, steps) {
  const world = { active: new Set(), made: 0 };
  const problems = [];
  const note = ({ message }) => /need each other/.test(message) || problems.push(message);
  const define = (index, list) => ({
    name: `b${index}`,
    version: "1.0.0",
    components: list.map((each) => componentOf(each, world)),
  });
  const host = createHost({ startTimeout: 5000, stopTimeout: 5000 });
  host.on("error", note);
  const bundles = await Promise.all(first.map((list, index) => host.install(define(index, list))));
  const calls = [];
  for (const { bundle, action, shapes, turns } of steps) {
    calls.push(bundles[bundle][action](define(bundle, shapes)).catch(note));
    await (turns === null ? host.settled() : pause(turns));
  }
  await Promise.all(calls);
  await host.settled();
  expect(host.services.references()).toHaveLength(world.active.size);
  await host.stop();
  expect([problems, world.active.size]).toEqual([[], 0]);
}

test("under overlapping starts, stops and updates, components hold only active ones, and come to rest", async () => {
  const first = fc.tuple(shapes, shapes, shapes, shapes);
  const steps = fc.array(step, { minLength: 25, maxLength: 25 });
  await fc.assert(fc.asyncProperty(first, steps, play), { seed: 4, numRuns: 300, endOnFailure: true });
});
