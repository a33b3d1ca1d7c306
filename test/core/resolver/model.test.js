import { createHost } from "bundlehost";
import fc from "fast-check";
import { expect, test } from "vitest";
import { define, modelRuns, run } from "../../support/bundles.js";

const name = fc.constantFrom("a", "b", "c", "d", "e");
const step = fc.record({
  kind: fc.constantFrom("install", "install", "install", "update", "uninstall"),
  victim: fc.nat(),
  name,
  major: fc.constantFrom(1, 2),
  requires: fc.dictionary(name, fc.constantFrom("*", "*", "^1", "^2"), { maxKeys: 2, noNullPrototype: true }),
});

/** What cannot resolve, worked out from nothing: drop what lacks a provider until nothing does. */
function unresolvable(definitions) {
  const fits = ({ name, version }, [wanted, range]) => name === wanted && ["*", `^${version[0]}`].includes(range);
  for (let left = definitions; ; ) {
    const next = left.filter(({ requires }) =>
      Object.entries(requires).every((need) => left.some((one) => fits(one, need))),
    );
    if (next.length === left.length) return definitions.filter((one) => !left.includes(one));
    left = next;
  }
}

test("after each install, update and uninstall, exactly the bundles that cannot resolve wait, for a true reason", async () => {
  const property = fc.asyncProperty(fc.array(step, { maxLength: 30, size: "max" }), async (steps) => {
    const host = createHost();
    const installed = new Map();
    for (const { kind, victim, name, major, requires } of steps) {
      const { [name]: _itself, ...others } = requires;
      const definition = define(name, { version: `${major}.0.0`, requires: others });
      const bundle = [...installed.keys()][victim % installed.size];
      try {
        if (kind === "install" || !bundle) {
          const added = await host.install(definition);
          installed.set(added, definition);
          await added.start();
        } else if (kind === "update") await bundle.update(definition).then(() => installed.set(bundle, definition));
        else await bundle.uninstall().then(() => installed.delete(bundle));
      } catch (error) {
        expect(["UNRESOLVED", "BUNDLE_DUPLICATE"]).toContain(error.code);
      }
      // A start makes the host try again even the bundles whose own start was rejected.
      await (await run(host, "nudge")).uninstall();
      await host.settled();
      const stuck = unresolvable([...installed.values()]);
      for (const [one, its] of installed) {
        expect(one.state).toBe(stuck.includes(its) ? "INSTALLED" : "ACTIVE");
        if (!stuck.includes(its)) continue;
        const root = one.problem.reason.split("\n").at(-1);
        const [, wanted] = root.match(/requires (\w)/);
        expect(root).toMatch(host.bundle(wanted) ? /but only/ : /which is not installed/);
      }
    }
  });
  await fc.assert(property, modelRuns(100));
}, 600_000);
