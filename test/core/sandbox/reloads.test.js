import { join } from "node:path";
import { assertNoLeaks, assertSurvivesReload, startBundle } from "bundlehost/testing";
import { describe, expect, test } from "vitest";
import { tempFolder, writeFiles } from "../../support/index.js";
import { sandboxHost, stranger } from "../../support/sandbox.js";

/** A counter with a slow start and slow calls, which hands its counts over. */
const counter = (revision, reload, start = "") =>
  stranger(
    "acme.counter",
    `const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    export default { async start({ services, hooks, handover, onHandover }) {
      let count = handover ?? 0;
      await pause(30);
      ${start}
      ${reload === "restart" ? "onHandover(() => count);" : ""}
      hooks.on("tick", async (id) => { await pause(5); await services.use("tally", (tally) => tally.add(id)); });
      services.register("counter", { async add() { await pause(10); return [++count, ${revision}]; } });
    } };`,
    {
      reload,
      isolation: "sandbox",
      services: { provides: ["counter", "tick"] },
      permissions: { hooks: ["tick"], services: ["tally"] },
    },
  );
const grants = { "acme.counter": { provides: ["counter"], hooks: ["tick"], services: ["tally"] } };

describe.each(["restart", "overlap"])("with reload: %s", (reload) => {
  test("reloads and rollbacks under load lose no call and no event", async () => {
    const { host, folder, errors } = await sandboxHost(counter(0, reload), { grants });
    const bundle = host.bundle("acme.counter");
    const heard = [];
    host.services.register("tally", { add: (id) => void heard.push(id) });
    let [isOver, calls, events] = [false, 0, 0];
    const load = [0, 1, 2, 3].map(async (at) => {
      while (!isOver) {
        if (at % 2) await host.hooks.emit("tick", events++);
        else await host.services.use("counter", (service) => service.add()).then(() => calls++);
      }
    });
    for (let revision = 1; revision <= 6; revision++) {
      const fails = revision % 3 === 0;
      writeFiles(folder, counter(revision, reload, fails ? 'throw new Error("broken");' : ""));
      expect(
        await bundle.update().then(
          () => false,
          ({ message }) => message.includes("broken"),
        ),
      ).toBe(fails);
    }
    isOver = true;
    await Promise.all(load);

    const [count, revision] = await host.services.use("counter", (service) => service.add());
    expect(revision).toBe(5);
    if (reload === "restart") expect(count).toBe(calls + 1);
    expect(heard.sort((a, b) => a - b)).toEqual(Array.from({ length: events }, (_, id) => id));
    expect(errors).toEqual([]);
  });
});

test("the test kit runs a sandboxed bundle, with what it asks for", async () => {
  const folder = join(tempFolder(counter(1, "restart")), "community/acme.counter");
  const { services, bundle, stop } = await startBundle(folder);
  expect(bundle.descriptor.isolation).toBe("sandbox");
  expect(await services.get("counter").add()).toEqual([1, 1]);
  await stop();
  const exercise = ({ services }) => services.use("counter", (service) => service.add());
  await assertSurvivesReload(folder, { exercise });
  await assertNoLeaks(folder, { exercise });
});
