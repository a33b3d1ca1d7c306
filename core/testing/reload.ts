import { setImmediate } from "node:timers/promises";
import { BundleError, messageOf } from "../errors/bundle-error.js";
import type { Bundle } from "../lifecycle/types.js";
import { withBundle } from "./start-bundle.js";
import type { AssertionOptions, TestBundle, TestSource } from "./types.js";

/**
 * Reloads the bundle, rolls a reload back, and reloads it again, while `exercise` is called over and over. Rejects if a
 * step or a call fails, or a service does not come back.
 *
 * @example
 * await assertSurvivesReload(folder, { exercise: ({ services }) => services.use(Greeter, (g) => g.greet("you")) });
 */
export function assertSurvivesReload(source: TestSource, options: AssertionOptions = {}): Promise<void> {
  return withBundle(source, options, async (test) => {
    const { bundle } = test;
    const exercise = async (): Promise<unknown> => options.exercise?.(test);
    await exercise();
    const before = servicesOf(test);
    const survive = async (what: string, step: () => Promise<void>): Promise<void> => {
      try {
        await during(step, exercise);
        await test.host.settled();
        if (bundle.state !== "ACTIVE") throw new Error(test.host.explain(bundle.name));
        await exercise();
        const after = servicesOf(test);
        if (after !== before) throw new Error(`its services were ${before}, and are now ${after}`);
      } catch (cause) {
        const details = { bundle: bundle.name, reason: messageOf(cause), cause };
        throw new BundleError("TEST_RELOAD", `${bundle.name} does not survive ${what}`, details);
      }
    };
    await survive("a reload", () => bundle.update());
    await survive("a rollback, which starts its loaded modules again", () => rollBack(bundle));
    await survive("a second reload", () => bundle.update());
  });
}

/** Calls `exercise` until the step has ended. If both fail, the step's error is the one to see. */
async function during(step: () => Promise<void>, exercise: () => Promise<unknown>): Promise<void> {
  let isOver = false;
  const keepCalling = async (): Promise<void> => {
    while (!isOver) {
      await exercise();
      await setImmediate();
    }
  };
  const calls = keepCalling();
  const done = step().finally(() => {
    isOver = true;
  });
  for (const outcome of await Promise.allSettled([done, calls]))
    if (outcome.status === "rejected") throw outcome.reason;
}

async function rollBack(bundle: Bundle): Promise<void> {
  const planted = new Error("a revision that is broken on purpose");
  const { name, version } = bundle;
  const activator = { start: (): Promise<never> => setImmediate().then(() => Promise.reject(planted)) };
  // Bundles that import it may refuse this revision sooner, which is as good.
  await bundle.update({ name, version, activator }).catch(() => {});
}

function servicesOf({ services, bundle }: TestBundle): string {
  const own = services.references().filter((reference) => reference.bundle === bundle);
  const names = own.map(({ name }) => name).sort();
  return `[${names.join(", ")}]`;
}
