// The samples of importing.md.
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { cliPath, root, startHost } from "../../support/index.js";
import { execute } from "../../support/programs.js";
import { project, sample, startFiles } from "./harness.js";

sample("importing.md", ["bundlehost import examples/"], async (script) => {
  const cwd = project();
  symlinkSync(join(root, "examples"), join(cwd, "examples"));
  const env = { NODE: process.execPath, CLI: cliPath, BUNDLEHOST_DATABASE_URL: "" };
  const { stdout, stderr } = await execute("sh", ["-ec", `bundlehost() { "$NODE" "$CLI" "$@"; }\n${script}`], {
    cwd,
    env,
  });
  expect(stdout, stderr).toContain("01,Crème,2024-01-31,,permissible\r\n02,Slate grey,2024-02-01,,permissible");
});

sample("importing.md", ["function readUpload"], async (code) => {
  const { host } = await startHost({ bundles: [join(root, "manifests/metadata.yaml")] });
  const manifest = { name: "page", version: "1.0.0", exports: "./api.ts", requires: ["bundlehost.sheets"] };
  const bundle = await startFiles(host, { "bundle.yaml": JSON.stringify(manifest), "api.ts": code });
  const { readUpload } = await bundle.descriptor.import("./api.ts");
  const { items } = await readUpload(
    host.services,
    "colours.csv",
    readFileSync(join(root, "examples/items/colours.csv")),
  );
  expect(items[0].fields.permissible_values[0]).toEqual({ value: "01", meaning: "Crème", start_date: "2024-01-31" });
});
