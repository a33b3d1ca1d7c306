import { expect, test } from "vitest";
import { tempFolder } from "../../support/index.js";
import { bundleFiles, runScript } from "../../support/loader.js";

test("replaced revisions are collected, and the process exits after host.stop()", async () => {
  const folder = tempFolder({
    ...bundleFiles("acme.api", { "api.ts": "export const api = 1;" }),
    ...bundleFiles(
      "acme.a",
      {
        "held.ts": "",
        "main.ts": `import { held } from "./held.js"; export * from "acme.api"; import "bundlehost";
          setInterval(() => held, 1000);
          export default class { async start(context) {
            setTimeout(() => held, 1e6);
            globalThis.revisions.push(new WeakRef(held));
            context.services.register("held", held);
            if (held.broken) throw new Error("broken");
          } }`,
      },
      "requires: { acme.api: ^1.0.0 }",
    ),
    ...bundleFiles(
      "acme.worker",
      { "main.ts": 'export default { start({ services }) { setInterval(() => {}, 1000); services.track("held"); } };' },
      "isolation: worker",
    ),
  });
  const script = `
    import { writeFileSync } from "node:fs";
    import { createHost } from "bundlehost";
    const folder = ${JSON.stringify(folder)};
    const save = (n) => writeFileSync(folder + "/acme.a/held.ts", "export const held = { n: " + n + ", broken: " + (n % 5 === 3) + ", text: '" + "x".repeat(1e6) + "' };");
    globalThis.revisions = [];
    save(0);
    const host = createHost({ bundles: [folder], cache: false });
    host.on("error", () => {});
    await host.start();
    gc();
    const before = process.memoryUsage().heapUsed;
    for (let n = 1; n <= 20; n++) {
      save(n);
      await host.bundle("acme.a").update().catch(() => {});
      await host.services.use("held", (held) => held.n);
    }
    await host.settled();
    for (let round = 0; round < 3; round++) {
      await new Promise(setImmediate);
      gc();
    }
    // The sources are 20 MB, and V8 may keep a source although the objects that it made are gone.
    const megabytes = (process.memoryUsage().heapUsed - before) / 1e6;
    if (megabytes > 10) throw new Error(megabytes + " MB are left");
    console.log(host.bundle("acme.worker").state, revisions.length > 20, revisions.flatMap((each) => each.deref()?.n ?? []).join());
    await host.stop();`;
  expect(await runScript(script, ["--expose-gc"])).toBe("ACTIVE true 20");
});
