import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../../support/index.js";
import { bundleFiles, providing, runScript } from "../../support/loader.js";

test.each(["before", "after"])("a host works when the working folder is deleted %s its start", async (when) => {
  const folder = tempFolder({
    "plugins/a/main.ts": providing("{}", "a"),
    "plugins/a/bundle.yaml": "name: a\nversion: 1.0.0\nactivator: ./main.ts",
    ...bundleFiles("w", { "main.ts": providing("() => 'pong'") }, "isolation: worker"),
    "tsconfig.json": "{}",
  });
  const at = (path) => JSON.stringify(join(folder, path));
  const printed = await runScript(`
    import fs from "node:fs";
    import { createHost } from "bundlehost";
    const leave = () => { fs.mkdirSync(${at("scratch")}); process.chdir(${at("scratch")}); fs.rmdirSync(${at("scratch")}); };
    const host = createHost({ bundles: [${at("plugins")}], cache: ${at("cache")}, data: ${at("data")}, watch: true });
    host.on("error", () => {});
    ${when === "before" ? "leave(); await host.start();" : "await host.start(); leave();"}
    await (await host.install(${at("w")})).start().catch((error) => console.log(error.code));
    console.log(host.bundle("a").state);
    fs.writeFileSync(${at("plugins/a/main.ts")}, "export function (");
    await host.bundle("a").update().catch((error) => console.log(error.code));
    await host.install("./b").catch((error) => console.log(error.code));
    await host.stop();`);
  expect(printed).toBe("WORKING_FOLDER_GONE\nACTIVE\nMODULE_SYNTAX\nWORKING_FOLDER_GONE");
});
