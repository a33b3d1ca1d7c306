// The samples on packages, signatures and the sandbox. The registry is on loopback.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { cliPath, startHost } from "../../support/index.js";
import { startRegistry } from "../../support/npm-registry.js";
import { execute } from "../../support/programs.js";
import { named, project, runExcerpt, runProgram, sample } from "./harness.js";

async function runScript(script, cwd) {
  const env = { NODE: process.execPath, CLI: cliPath };
  const { code, stdout, stderr } = await execute("sh", ["-ec", `bundlehost() { "$NODE" "$CLI" "$@"; }\n${script}`], {
    cwd,
    env,
  });
  expect(code, stderr).toBe(0);
  return stdout;
}

const MARKS = [
  "bundlehost outdated",
  "await host.add(",
  "package: acme-maps",
  "# host.yaml",
  "--lockfile bundlehost.lock",
];

sample("packages.md", MARKS, async (commands, code, manifest, hostManifest, locking) => {
  const registry = await startRegistry();
  onTestFinished(() => registry.close());
  await registry.publish({ name: "acme-maps", version: "1.0.0" }, { "bundle.yaml": "name: acme.maps\nversion: 1.0.0" });
  await registry.publish(
    { name: "acme-weather", version: "1.4.0" },
    { "bundle.yaml": "name: acme.weather\nversion: 1.4.0" },
  );
  await registry.publish({ name: "acme-weather", version: "2.0.0" }, { "bundle.yaml": manifest });

  const cwd = project({ "host.yaml": hostManifest });
  const printed = await runScript(`bundlehost add acme-weather@1\n${commands}\n${locking}`, cwd);
  expect(printed).toMatch(
    /1.4.0 -> 2.0.0.*required by acme-weather.*2.0.0 -> 1.4.0.*remove +acme-weather.*wrote bundlehost.lock/s,
  );
  const following = await startHost({ bundles: [join(cwd, "host.yaml")] });
  expect([following.host.bundle("acme.weather").version, following.errors]).toEqual(["2.0.0", []]);

  const { host } = await startHost({});
  const { value, printed: lines } = await runExcerpt(host, code, { result: "bundle.version" });
  expect([value, lines[0]]).toEqual(["1.4.0", "fetching acme-weather@^1"]);
});

sample("deploying.md", ["bundlehost keygen"], async (script) => {
  const cwd = project({ "plugins/greeter/bundle.yaml": "name: greeter\nversion: 1.0.0" });
  await runScript(script, cwd);
  const { host } = await startHost({
    bundles: [join(cwd, "dist")],
    trustedKeys: [readFileSync(join(cwd, "release.pub"), "utf8")],
  });
  expect(host.bundle("greeter").state).toBe("ACTIVE");
});

sample("sandbox.md", ["sandboxed: [", "# community/", "// community/"], (program, ...files) =>
  runProgram(program, named(...files)),
);
