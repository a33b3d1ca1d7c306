// Each listener hears each event exactly once, whatever reloads. All of it runs with the default timeouts.
import { createHost } from "bundlehost";
import fc from "fast-check";
import { expect, test } from "vitest";
import { define, modelRuns, run } from "../../support/bundles.js";
import { inVirtualTime, scenario, sleep, traffic } from "../../support/virtual-time.js";

/** Notes what each listener hears, and fails one that is called in a stopped bundle. */
function ledger() {
  const heard = new Map();
  const listener = (name, context, takes) => async (event) => {
    if (context.signal.aborted) throw new Error(`${name} has stopped`);
    heard.set(name, heard.get(name) ?? []);
    heard.get(name).push(event);
    if (takes) await sleep(takes);
  };
  const check = (names, count) => {
    const all = Array.from({ length: count }, (_, index) => index);
    for (const name of names)
      expect(
        heard.get(name)?.toSorted((a, b) => a - b),
        name,
      ).toEqual(all);
  };
  return { heard, listener, check };
}

const revision = fc.record({
  startTakes: fc.constantFrom(0, 0, 30, 400, 7000),
  listensLate: fc.boolean(),
  ranking: fc.integer({ min: -1, max: 1 }),
  callTakes: fc.constantFrom(0, 0, 20, 300),
  fails: fc.constantFrom(false, false, true),
});
const member = fc.record({
  reload: fc.constantFrom("restart", "overlap"),
  isDeclared: fc.boolean(),
  isLazy: fc.boolean(),
  importsFirst: fc.boolean(),
  listeners: fc.integer({ min: 1, max: 2 }),
});
const step = fc.record({ at: fc.nat(3000), bundle: fc.nat(2), revision });

test("in random reloads and rollbacks, with slow starts and slow listeners", () =>
  fc.assert(
    fc.asyncProperty(
      fc.tuple(member, member, member),
      fc.array(step, { minLength: 1, maxLength: 5 }),
      fc.constantFrom("app", "bundle", "nested"),
      (members, steps, sender) =>
        inVirtualTime(async () => {
          const host = createHost();
          const errors = [];
          host.on("error", (error) => errors.push(error.message));
          const { listener, check } = ledger();
          const names = (index) => Array.from({ length: members[index].listeners }, (_, at) => `b${index}.${at}`);
          const definition = (index, { startTakes, listensLate, ranking = 0, callTakes, fails } = {}) => {
            const { reload, isDeclared, isLazy, importsFirst } = members[index];
            const listen = (context) => {
              for (const [at, name] of names(index).entries())
                context.hooks.on("h", listener(name, context, callTakes), {
                  "service.ranking": at ? -ranking : ranking,
                });
            };
            return define(`b${index}`, {
              reload,
              provides: isDeclared ? ["h"] : [],
              activation: isDeclared && isLazy ? "lazy" : "eager",
              requires: importsFirst && index > 0 ? ["b0"] : [],
              async start(context) {
                if (!listensLate) listen(context);
                if (startTakes) await sleep(startTakes);
                if (fails) throw new Error("broken on purpose");
                if (listensLate) listen(context);
              },
            });
          };
          const bundles = [];
          for (const index of members.keys()) bundles.push(await host.install(definition(index)));
          for (const bundle of bundles) await bundle.start();
          const contexts = [host];
          if (sender === "bundle") await run(host, "sender", { start: (context) => contexts.unshift(context) });
          const [{ hooks }] = contexts;
          if (sender === "nested") host.hooks.on("outer", (event) => hooks.emit("h", event));

          let count = 0;
          const send = () => hooks.emit(sender === "nested" ? "outer" : "h", count++);
          await send();
          const load = traffic(170, send);
          await Promise.all(
            steps.map(async ({ at, bundle, revision }) => {
              await sleep(at);
              const outcome = await bundles[bundle].update(definition(bundle, revision)).catch(({ code }) => code);
              expect(outcome).toBe(revision.fails ? "START_FAILED" : undefined);
            }),
          );
          const { failures } = await load.end();
          await host.stop();
          expect([failures, errors]).toEqual([[], []]);
          check([0, 1, 2].flatMap(names), count);
        }),
    ),
    modelRuns(60),
  ));

scenario.each(["emit", "first", "waterfall", "around"])(
  "%s reaches the successor of a listener whose reload could not wait for an earlier one",
  async ({ host, warnings }, mode) => {
    const heard = [];
    const pass = (next) => (mode === "around" ? next() : undefined);
    let revisions = 0;
    const start = ({ hooks, signal }) => {
      const revision = ++revisions;
      for (const ranking of [1, -1]) {
        const listener = (_value, next) => heard.push([revision, ranking, signal.aborted]) && pass(next);
        hooks.on("h", listener, { "service.ranking": ranking });
      }
    };
    const bundle = await run(host, "a", { start });
    host.hooks.on("h", (_value, next) => sleep(20_000).then(() => pass(next)));
    const called = host.hooks[mode]("h", 1, () => {});
    await sleep(1);
    await bundle.update();
    await called;
    expect(heard).toEqual([
      [1, 1, false],
      [2, -1, false],
    ]);
    expect(warnings).toHaveLength(1);
  },
);

scenario("a listener that updates its own bundle loses the event to no other", async ({ host }) => {
  const { listener, check } = ledger();
  const start = (context) => {
    context.hooks.on("h", () => bundle.update());
    context.hooks.on("h", listener("second", context));
  };
  const bundle = await run(host, "a", { start });
  await host.hooks.emit("h", 0);
  check(["second"], 1);
});

scenario("what a bundle emits as it stops and starts reaches a dependent that restarts with it", async ({ host }) => {
  const { listener, check } = ledger();
  let count = -1;
  const announce = ({ hooks }) => hooks.emit("h", count++);
  const base = await run(host, "base", { start: announce, stop: announce });
  await run(host, "user", { requires: ["base"], start: (context) => context.hooks.on("h", listener("user", context)) });
  await base.update();
  await sleep(1);
  check(["user"], 2);
});

scenario("a sender that reloads with its listener loses none of the events that it has sent", async ({ host }) => {
  const { listener, check } = ledger();
  let count = 0;
  const start = async ({ hooks, signal }) => {
    await sleep(100);
    void (async () => {
      for (await sleep(500); !signal.aborted; await sleep(15)) void hooks.emit("h", count++);
    })();
  };
  const base = await run(host, "base", { start });
  const listens = (context) => sleep(50).then(() => context.hooks.on("h", listener("user", context, 40)));
  await run(host, "user", { requires: ["base"], start: listens, stop: () => sleep(60) });
  for (let round = 0; round < 3; round++) await sleep(900).then(() => base.update());
  await sleep(900);
  await base.stop();
  expect(count).toBeGreaterThan(50);
  check(["user"], count);
});

scenario("components that restart with the service that they take miss nothing", async ({ host }) => {
  const { listener, check } = ledger();
  const provider = await run(host, "p", {
    provides: ["s"],
    start: ({ services }) => sleep(200).then(() => services.register("s", {})),
  });
  const component = (name, takes) =>
    class {
      static component = { hooks: { h: "hear" }, inject: ["s"] };
      signal = { aborted: false };
      hear = listener(name, this, 30);
      activate = () => sleep(takes);
      deactivate = () => Object.assign(this.signal, { aborted: true });
    };
  const components = [component("quick", 10), component("slow", 600)];
  const user = await host.install({ name: "c", version: "1.0.0", components });
  await user.start();
  let count = 0;
  const load = traffic(20, () => host.hooks.emit("h", count++));
  for (const bundle of [provider, user, provider]) await sleep(100).then(() => bundle.update());
  await load.end();
  check(["quick", "slow"], count);
});

scenario("a request to a server that a start has opened waits for the dependent that answers it", async ({ host }) => {
  const answers = [];
  const start = async ({ hooks }) => {
    void sleep(10).then(async () => answers.push(await hooks.first("veto")));
    await sleep(100);
  };
  const base = await run(host, "base", { start });
  await run(host, "guard", { requires: ["base"], start: ({ hooks }) => hooks.on("veto", () => "refused") });
  await base.update();
  await sleep(1);
  expect(answers).toEqual([undefined, "refused"]);
});

scenario("what a first start emits reaches a dependent that declares the hook", async ({ host }) => {
  const { listener, check } = ledger();
  const listens = (context) => context.hooks.on("h", listener("user", context));
  const base = await host.install(define("base", { start: ({ hooks }) => hooks.emit("h", 0) }));
  const user = await host.install(define("user", { requires: ["base"], provides: ["h"], start: listens }));
  await Promise.all([base.start(), user.start()]);
  await sleep(1);
  check(["user"], 1);
});

scenario("an overdue event knows the listeners of a new revision by their rankings", async ({ host }) => {
  const heard = [];
  const listening = (...rankings) => ({
    start({ hooks }) {
      for (const ranking of rankings) hooks.on("h", () => heard.push(ranking), { "service.ranking": ranking });
    },
  });
  const bundle = await run(host, "a", listening(1, -1));
  host.hooks.on("h", () => sleep(20_000));
  const emitted = host.hooks.emit("h");
  await sleep(1);
  await bundle.update(define("a", listening(-2, -1, 1)));
  await emitted;
  expect(heard).toEqual([1, -1, -2]);
});
