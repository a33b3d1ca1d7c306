import { BundleError, createHost } from "bundlehost";
import fc from "fast-check";
import { expect, test } from "vitest";
import { modelRuns, turn } from "../../support/bundles.js";
import { tempFolder, writeFiles } from "../../support/index.js";

const NAMES = ["a", "b", "c", "d"];
const SERVICES = ["x", "y", "z"];
const name = fc.constantFrom(...NAMES);
const some = (values) => fc.oneof(fc.constant([]), fc.subarray(values, { maxLength: 2 }));
const conduct = fc.constantFrom(
  ...Array(4).fill("fine"),
  ...Array(5).fill("slow"),
  "throws",
  "rejects",
  "hangs",
  "uses",
  "meddles",
);

const revision = fc.record({
  requires: some(NAMES),
  optional: some(NAMES),
  provides: fc.subarray(SERVICES, { maxLength: 2 }),
  needs: some(SERVICES),
  declares: fc.boolean(),
  activation: fc.constantFrom("eager", "eager", "lazy"),
  startLevel: fc.constantFrom(1, 1, 1, 2),
  start: conduct,
  stop: conduct,
  victim: name,
  meddling: fc.constantFrom("start", "stop", "refresh", "uninstall"),
});

const KINDS = [
  "start",
  "start",
  "start",
  "stop",
  "update",
  "update",
  "uninstall",
  "refresh",
  "use",
  "offer",
  "withdraw",
  "level",
  "configure",
  "restart",
];
const step = fc.record({
  kind: fc.constantFrom(...KINDS),
  name,
  service: fc.constantFrom(...SERVICES),
  revision,
  pause: fc.nat(3),
});

/** Each bundle sets a timer and a listener that sign in, and leaves the rest to the test's script. */
const MAIN = `
  import plan from "./plan.json";
  export function start(context) {
    const script = context.services.get("script");
    const { id } = context.bundle;
    setInterval(() => script.signIn(id), 1);
    context.host.on("service", () => script.signIn(id));
    for (const name of plan.provides) context.services.register(name, { signal: context.signal });
    return script.act(plan.start, plan, context);
  }
  export const stop = (context) => context.services.get("script").act(plan.stop, plan, context);`;

async function playOut(root, revisions, steps) {
  const host = createHost({ startTimeout: 25, stopTimeout: 25, drainTimeout: 1000 });
  const faults = [];
  const expected = (error) => {
    if (!(error instanceof BundleError) || error.code === "UNEXPECTED") faults.push(error);
  };
  host.on("error", expected);
  const plans = new Map();
  const signedIn = new Set();
  const pending = [];
  let meddlings = 0;
  const conducts = {
    fine() {},
    slow: turn,
    throws() {
      throw new Error("injected");
    },
    rejects: () => turn().then(conducts.throws),
    hangs: () => new Promise(() => {}),
    uses: (_plan, context) => pending[pending.push(context.services.use("x", turn).catch(expected)) - 1],
    meddles: (plan) => meddlings++ < 10 && host.bundle(plan.victim)?.[plan.meddling]().catch(expected),
  };
  host.services.register("script", {
    signIn: (id) => signedIn.add(id),
    act: (kind, plan, context) => conducts[kind](plan, context),
  });

  const write = (bundle, plan) => {
    const version = `1.0.${plans.size}`;
    const requires = plan.requires.filter((other) => other !== bundle);
    const optional = plan.optional.filter((other) => other !== bundle && !requires.includes(other));
    plans.set(version, { ...plan, requires, optional });
    const services = {
      provides: plan.declares ? plan.provides : [],
      requires: plan.needs.filter((s) => !plan.provides.includes(s)),
    };
    const { activation, startLevel } = plan;
    return writeFiles(`${root}/${version}`, {
      "bundle.yaml": JSON.stringify({
        name: bundle,
        version,
        activator: "./main.js",
        requires: Object.fromEntries(
          [...requires, ...optional].map((other) => [other, { version: "*", optional: optional.includes(other) }]),
        ),
        services,
        activation,
        startLevel,
      }),
      "main.js": MAIN,
      "plan.json": JSON.stringify(plan),
    });
  };
  const offered = [];
  const perform = async ({ kind, name, service, revision }) => {
    if (kind === "use") {
      return host.services.use(service, async ({ signal }) => {
        const early = signal?.aborted;
        await turn();
        if (signal?.aborted && !early) faults.push(new Error(`${service} stopped under a call`));
      });
    }
    if (kind === "offer") return offered.push(host.services.register(service, {}));
    if (kind === "withdraw") return offered.pop()?.unregister();
    if (kind === "level") return host.setStartLevel(revision.startLevel);
    if (kind === "restart") return Promise.all([host.stop(), host.start()]);
    const bundle = host.bundle(name);
    if (!bundle) return (await host.install(write(name, revision))).start();
    if (kind === "configure") return bundle.configure({ service });
    return kind === "update" ? bundle.update(write(name, revision)) : bundle[kind]();
  };

  for (const [index, plan] of revisions.entries()) await host.install(write(NAMES[index], plan));
  pending.push(...host.bundles().map((bundle) => bundle.start().catch(expected)));
  for (const next of steps) {
    pending.push(perform(next).catch(expected));
    if (next.pause === 3) await host.settled();
    else for (let turns = 0; turns < next.pause; turns++) await turn();
  }

  const check = async () => {
    do await Promise.all(pending.splice(0)).then(host.settled);
    while (pending.length > 0);
    const active = host.bundles().filter((bundle) => bundle.state === "ACTIVE");
    for (const bundle of host.bundles()) {
      expect(bundle.condition).not.toBe("changing");
      if (bundle.condition === "waiting") expect(bundle.problem, host.explain(bundle.name)).toBeDefined();
    }
    for (const bundle of active) {
      const { requires, optional } = plans.get(bundle.version);
      expect(bundle.wires.map((wire) => wire.name).filter((wire) => !optional.includes(wire))).toEqual(requires);
      for (const wire of bundle.wires) expect(["INSTALLED", "UNINSTALLED"]).not.toContain(wire.state);
      for (const service of bundle.descriptor.services.requires) expect(host.services.find(service)).toBeDefined();
    }
    for (const { bundle, users } of host.services.references()) {
      for (const owner of bundle ? [bundle, ...users] : users) expect(active).toContain(owner);
    }
    signedIn.clear();
    host.services.register("probe", {}).unregister();
    // Timers of one delay fire in order, so every live interval has ticked when this one does.
    await new Promise((resolve) => setTimeout(resolve, 1));
    expect([...signedIn].sort()).toEqual(active.map(({ id }) => id).sort());
  };
  await check();
  await host.stop();
  expect(host.bundles().filter(({ state }) => state !== "RESOLVED" && state !== "INSTALLED")).toEqual([]);
  await check();
  expect(faults).toEqual([]);
}

test("random overlapping operations with faults leave nothing behind, nothing lacking and nothing hanging", async () => {
  const root = tempFolder();
  const runs = fc.asyncProperty(
    fc.array(revision, { minLength: 4, maxLength: 4 }),
    fc.array(step, { minLength: 5, maxLength: 25, size: "max" }),
    (revisions, steps) => playOut(root, revisions, steps),
  );
  await fc.assert(runs, modelRuns(60));
}, 600_000);
