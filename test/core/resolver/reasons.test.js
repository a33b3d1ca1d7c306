import { expect, test } from "vitest";
import { define, providing, run } from "../../support/bundles.js";
import { startHost } from "../../support/index.js";

test("each bundle of a long chain of services is told both of its ends", async () => {
  const { host } = await startHost();
  for (let n = 1; n <= 60; n++) await run(host, `b${n}`, { ...providing(`s${n}`), needs: [`s${n - 1}`] });
  const texts = (bundles) => bundles.map((bundle) => bundle.problem.summary);
  const together = texts(host.bundles().reverse()).reverse();
  const alone = [];
  for (const bundle of host.bundles()) alone.push(...(await texts([bundle])));
  expect(together).toEqual(alone);
  expect(together[40]).toMatch(
    /^b41 waits for service s40, .*…, which b3 provides, .*s0, which no installed bundle provides$/,
  );
});

test("a bundle whose start was rejected says what to do once it could resolve", async () => {
  const { host } = await startHost();
  await run(host, "user", { requires: ["lib"] }).catch(() => {});
  await host.install(define("lib"));
  await host.settled();
  expect(host.explain("user")).toBe("user 1.0.0 could not be resolved when it was started, and now can be");
});

test.each([
  ["acme.reprot", "make it optional; or did you mean acme.report?"],
  ["acme.pdf", "make it optional"],
  ["lodash", "make it optional; an npm package needs no entry under requires"],
])("the fix for a missing %s", async (required, ending) => {
  const { host } = await startHost();
  for (const other of ["acme.report", "acme.ui"]) await run(host, other);
  const error = await run(host, "user", { requires: [required] }).catch((thrown) => thrown);
  expect(error.fix).toBe(`install ${required}, or ${ending}`);
});
