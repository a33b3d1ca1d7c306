import { expect, test } from "vitest";
import { tempFolder } from "../../support/index.js";
import { bundleFiles, providing, runScript } from "../../support/loader.js";

test("with the working folder deleted, errors still name their file, and a worker says why it cannot start", async () => {
  const folder = tempFolder(bundleFiles("w", { "main.ts": providing("{}") }, "isolation: worker"));
  const printed = await runScript(`
    import fs from "node:fs";
    import { BundleError, createHost } from "bundlehost";
    const host = createHost({ bundles: [${JSON.stringify(folder)}], cache: false });
    await host.start();
    await host.bundle("w").stop();
    process.chdir(${JSON.stringify(tempFolder())});
    fs.rmdirSync(fs.realpathSync.native("."));
    console.log(new BundleError("X", "wrong", { location: { file: "/a/b.ts", line: 2 } }).message);
    await host.bundle("w").start().catch((error) => console.log(error.cause.code));
    await host.stop();`);
  expect(printed).toBe("/a/b.ts:2  wrong\nWORKING_FOLDER_GONE");
});
