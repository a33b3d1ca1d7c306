import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { bundle, Scene } from "../../support/deploy.js";
import { lacks, which } from "../../support/index.js";
import { ask, filesInStore, useRegistry } from "../../support/packages.js";

let registry;
const options = { bundles: [], data: "data" };

useRegistry(async (started) => {
  registry = started;
  await registry.publishLibrary("fmt", "1.0.0");
  await registry.publishLibrary("alien", "1.0.0", { os: ["aix"] });
  await registry.publishBundle("quick", "1.0.0", {
    optionalDependencies: { fmt: "^1", alien: "^1" },
    answer: 'import("fmt").then((fmt) => fmt.default, () => "absent")',
  });
});

test("an optional dependency that is locked is not passed over for a registry that is away, or a wrong hash", async (context) => {
  const scene = new Scene(context);
  const host = await scene.start({ ...options, lockfile: scene.path("bundlehost.lock") });
  const confirm = () => registry.stop().then(() => true);
  const outcome = await host.add("quick", { confirm }).catch((error) => error);
  await registry.start();
  expect(outcome.code).toBe("REGISTRY_UNREACHABLE");
  await host.add("quick");
  expect([await ask(host, "quick"), filesInStore(scene.path("data"), "index.js").length]).toEqual(["1.0.0", 1]);

  const json = JSON.parse(readFileSync(scene.path("bundlehost.lock"), "utf8"));
  json.packages.quick.tree["node_modules/fmt"].integrity = `sha512-${"A".repeat(86)}==`;
  await scene.save({ "bundlehost.lock": JSON.stringify(json) });
  expect([host.refusals()[0]?.error.cause.code, await ask(host, "quick")]).toEqual(["PACKAGE_HASH_MISMATCH", "1.0.0"]);
});

test("a path is taken as it is written, and a spec that is none is refused", async (context) => {
  const scene = new Scene(context, {
    ...bundle("a#b%20c", "local", 1),
    "a#b%20c/package.json": '{ "name": "local", "version": "1.0.0" }',
  });
  const host = await scene.start(options);
  await host.add(scene.path("a#b%20c"));
  expect(scene.value("local")).toBe(1);
  for (const spec of ["file:///a%2Fb", "quick@1 --force"])
    await expect(host.add(spec)).rejects.toMatchObject({ code: "PACKAGE_SPEC_INVALID" });
});

describe.skipIf(lacks("git", which("git")))("a git repository", () => {
  function repository(context) {
    const scene = new Scene(context, { marks: "" });
    const prepare = `node -e "require('fs').appendFileSync(process.argv[1], 'ran ')" "${scene.path("marks")}"`;
    const git = (...args) =>
      execFileSync("git", ["-c", "user.name=test", "-c", "user.email=test@example.org", ...args], {
        cwd: scene.path("repo"),
        stdio: "ignore",
      });
    const commit = (value, more) => {
      const json = { name: "local", version: "1.0.0", scripts: { prepare }, ...more };
      scene.write({ ...bundle("repo", "local", value), "repo/package.json": JSON.stringify(json) });
      for (const args of [["init"], ["add", "."], ["commit", "-m", "next"]]) git(...args);
    };
    const marks = () => readFileSync(scene.path("marks"), "utf8");
    return { scene, commit, marks, spec: `git+file://${scene.path("repo")}` };
  }

  test("is locked at its commit, and keeps its permission for the next", async (context) => {
    const { scene, commit, spec } = repository(context);
    const lockfile = scene.path("bundlehost.lock");
    commit(1);
    await (await scene.start({ ...options, lockfile })).add(spec, { scripts: true });
    commit(2);
    registry.emptyCache();
    const second = await scene.start({ bundles: [], data: "second", lockfile });
    expect([scene.value("local"), scene.errors]).toEqual([1, []]);
    await second.add(spec);
    expect(scene.value("local")).toBe(2);
  });

  test("runs no script while it is looked at as a dependency", async (context) => {
    const { scene, commit, marks, spec } = repository(context);
    commit(1, { dependencies: { fmt: "^1" }, bundleDependencies: ["fmt"] });
    await registry.publishLibrary("between", "1.0.0", { dependencies: { local: spec } });
    await registry.publishBundle("from-git", "1.0.0", { dependencies: { between: "^1" } });
    const outcome = await (await scene.start(options)).add("from-git").catch((error) => error);
    expect([outcome.code, marks()]).toEqual(["PACKAGE_SCRIPTS_NEEDED", ""]);
  });

  test("runs no script for a host with trusted keys, nor does its folder", async (context) => {
    const { scene, commit, marks, spec } = repository(context);
    commit(1);
    const host = await scene.start({ ...options, trustedKeys: [] });
    for (const one of [spec, scene.path("repo")])
      await expect(host.add(one, { scripts: true })).rejects.toMatchObject({ code: "SIGNATURE_MISSING" });
    expect(marks()).toBe("");
  });
});
