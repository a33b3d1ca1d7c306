// Which calls a reload holds and waits for, where several bundles and operations meet.
import { once } from "node:events";
import { describe, expect } from "vitest";
import { define, fail, providing, run } from "../../support/bundles.js";
import { counter, scenario, sleep, timed, traffic } from "../../support/virtual-time.js";

scenario.each(["update", "stop"])(
  "an %s ends under steady calls whose filters all differ",
  async ({ host }, action) => {
    const bundle = await run(host, "p", providing("s", {}, { tenant: "any" }));
    let n = 0;
    const load = traffic(200, () => host.services.use("s", () => sleep(1500), `(|(tenant=${n++})(tenant=any))`));
    await sleep(2000);
    expect(await timed(() => bundle[action]())).toBeLessThanOrEqual(1500);
    await load.end();
  },
);

scenario("a write from another bundle's stop survives a rollback", async ({ host }) => {
  const bundle = await run(host, "p", counter());
  await run(host, "user", { requires: ["p"], start: () => bundle.version === "2.0.0" && sleep(1000).then(fail("no")) });
  const other = await run(host, "other", { stop: ({ services }) => services.use("counter", (one) => one.add(0)) });
  const updated = bundle.update(define("p", { ...counter(), version: "2.0.0" })).catch(({ code }) => code);
  await sleep(100);
  await other.stop();
  expect([await updated, host.services.get("counter").count]).toEqual(["START_FAILED", 1]);
});

scenario("a subscription that ends on the bundle's signal delays no reload or stop", async ({ host, warnings }) => {
  await run(host, "bus", providing("bus"));
  const start = ({ services, signal }) => void services.use("bus", () => once(signal, "abort"));
  const bundle = await run(host, "p", { start });
  expect([await timed(() => bundle.update()), await timed(host.stop), warnings]).toEqual([100, 100, []]);
});

describe("where two bundles provide one name", () => {
  const format = (name, takes, keys) => ({
    provides: ["format"],
    start: ({ services }) => sleep(takes).then(() => services.register("format", name, { name })),
    ...keys,
  });
  const ask = (host, filter) => timed(() => host.services.use("format", () => {}, filter).catch(() => {}));

  scenario("the reload of a lazy one holds no call to the other", async ({ host }) => {
    const pdf = await run(host, "pdf", format("pdf", 1, { activation: "lazy" }));
    await run(host, "csv", format("csv", 1));
    await ask(host, "(name=pdf)");
    const updated = pdf.update(define("pdf", format("pdf", 4000, { activation: "lazy" })));
    await sleep(100);
    expect(await ask(host, "(name=csv)")).toBe(0);
    await updated;
  });

  scenario("and both reload, a call waits for its own, by a property or by id", async ({ host }) => {
    const [pdf, csv] = [await run(host, "pdf", format("pdf", 1)), await run(host, "csv", format("csv", 1))];
    const [{ id }] = host.services.references("format", "(name=csv)");
    const updates = [pdf.update(define("pdf", format("pdf", 4000))), csv.update(define("csv", format("csv", 200)))];
    await sleep(100);
    expect(await Promise.all([ask(host, "(name=csv)"), ask(host, `(service.id=${id})`)])).toEqual([100, 100]);
    await Promise.all(updates);
  });
});

scenario("no call reaches a start that has thrown, while its trackers let go", async ({ host }) => {
  host.services.track("db", { leaving: () => sleep(200) });
  const start = ({ services }) => [services.register("db", {}), fail("broken")()];
  const started = run(host, "db", { start }).catch(() => {});
  await sleep(50);
  await expect(host.services.use("db", () => {})).rejects.toMatchObject({ code: "SERVICE_NOT_FOUND" });
  await started;
});

scenario("a bundle's own call that waits for a slow start does not become overdue", async ({ host, warnings }) => {
  await run(host, "p", { ...counter(6000), activation: "lazy" });
  const user = await run(host, "user", { start: ({ services }) => services.register("own", services) });
  const call = host.services.get("own").use("counter", (one) => one.add(400));
  expect([await timed(() => user.stop()), await call, warnings]).toEqual([6400, 1, []]);
});

scenario("a stop does not time out while another reload holds its call", async ({ host }) => {
  const bundle = await run(host, "p", counter());
  const user = await run(host, "user", { stop: ({ services }) => services.use("counter", (one) => one.add(0)) });
  const updated = bundle.update(define("p", counter(12_000)));
  await sleep(50);
  await Promise.all([user.stop(), updated]);
  expect(host.services.get("counter").count).toBe(1);
});

scenario("a refused config stays listed through an update", async ({ host }) => {
  const keys = { start: ({ config }) => config.isBad && fail("bad")() };
  const bundle = await run(host, "p", keys);
  await expect(bundle.configure({ isBad: true })).rejects.toThrow("bad");
  await bundle.update(define("p", keys));
  expect(host.refusals()).toHaveLength(1);
});
