import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { bundle, Scene } from "../../support/deploy.js";
import { deferred, lacks, which } from "../../support/index.js";
import { ask, filesInStore, storeFolders, useRegistry } from "../../support/packages.js";

let registry;
const options = { bundles: [], data: "data" };
const onFmt = (range, more) => ({
  dependencies: { fmt: range },
  imports: 'import fmt from "fmt";',
  answer: '[context.bundle.version, fmt].join(" on ")',
  ...more,
});
const THROW = 'await new Promise((done) => setTimeout(done, 300)); throw new Error("broken on purpose");';
const needsPdf = (range, more) => ({ manifest: `requires: { pdf: { version: "${range}", package: pdf } }`, ...more });
const touching = (file) => `node -e "require('fs').appendFileSync(process.env.MARKS, '${file} ')"`;
const versions = (host) => host.bundles().map(({ name, version, condition }) => `${name} ${version} ${condition}`);

useRegistry(async (started) => {
  registry = started;
  for (const version of ["1.0.0", "2.0.0"]) {
    await registry.publishLibrary("fmt", version);
    await registry.publishBundle("pdf", version);
    await registry.publishBundle("report", version, needsPdf(`^${version}`));
  }
  await registry.publishBundle("weather", "1.0.0", onFmt("^1"));
  await registry.publishBundle("weather", "1.1.0", onFmt("^1"));
  await registry.publishBundle(
    "weather",
    "2.0.0",
    onFmt("^2", { start: "await new Promise((done) => setTimeout(done, 300));" }),
  );
  await registry.publishBundle("weather", "3.0.0", onFmt("^2", { start: THROW, description: "Tells the weather" }));
  await registry.publishBundle("report", "3.0.0", needsPdf("^2", { start: THROW }));
  await registry.publishBundle("twin", "1.0.0");
});

test("under 50 callers: add, upgrade to a new major of a dependency, try a broken one, roll back, restart offline", async (context) => {
  const scene = new Scene(context);
  const host = await scene.start(options);
  expect(await host.add("weather@1.0.0")).toMatchObject({ name: "weather", state: "ACTIVE", location: "npm:weather" });
  const answers = [];
  let isOver = false;
  const callers = Array.from({ length: 50 }, async (_, index) => {
    while (!isOver) {
      const answer = await host.services.use("weather", (service) => sleep(10 + index).then(service));
      if (!answers.includes(answer)) answers.push(answer);
    }
  });
  await host.add("weather@^2");
  expect(await ask(host, "weather")).toBe("2.0.0 on 2.0.0");
  await expect(host.add("weather@3")).rejects.toMatchObject({ code: "START_FAILED" });
  expect(await host.packages.list()).toMatchObject([{ version: "2.0.0", previous: "1.0.0", range: "^2" }]);

  await registry.stop();
  context.onTestFinished(() => registry.start());
  await expect(host.add("weather@1.1.0")).rejects.toMatchObject({ code: "REGISTRY_UNREACHABLE" });
  expect(await host.packages.rollback("weather")).toMatchObject([
    { from: "2.0.0", to: "1.0.0", dependencies: [{ name: "fmt", from: "2.0.0", to: "1.0.0" }] },
  ]);
  isOver = true;
  await Promise.all(callers);
  expect(answers).toEqual(["1.0.0 on 1.0.0", "2.0.0 on 2.0.0"]);
  await host.settled();
  expect(await ask(await scene.start(options), "weather")).toBe("1.0.0 on 1.0.0");
  await scene.host.packages.rollback("weather");
  expect([await ask(scene.host, "weather"), scene.errors]).toEqual(["2.0.0 on 2.0.0", []]);
});

test("an upgrade keeps its range and its loaded dependencies, and a removal leaves no folder", async (context) => {
  const scene = new Scene(context);
  const host = await scene.start(options);
  await host.add("weather@1.0.0");
  globalThis.loads = [];
  expect(await host.packages.outdated()).toEqual([
    { name: "weather", version: "1.0.0", wanted: "1.0.0", latest: "3.0.0" },
  ]);
  await host.add("weather@^1");
  await host.bundle("weather").update();
  expect([await ask(host, "weather"), globalThis.loads, await host.packages.upgrade()]).toEqual([
    "1.1.0 on 1.0.0",
    [],
    [],
  ]);
  await host.bundle("weather").stop();
  expect(versions(await scene.start(options))).toEqual(["weather 1.1.0 stopped"]);
  await scene.host.packages.remove("weather");
  await scene.host.add("weather@1.0.0");
  expect(versions(await scene.start(options))).toEqual(["weather 1.0.0 running"]);

  const other = new Scene(context);
  await (await other.start(options)).add("pdf@1");
  await other.host.packages.upgrade(["pdf"], { latest: true });
  expect(await other.host.packages.list()).toMatchObject([{ version: "2.0.0", range: "^2.0.0" }]);
  await other.host.bundle("pdf").uninstall();
  await other.host.settled();
  expect([storeFolders(other.path("data")), await other.host.packages.list()]).toEqual([[], []]);
});

test("required packages come, change, return and go in the same transaction", async (context) => {
  const scene = new Scene(context);
  const host = await scene.start(options);
  await expect(host.add("report@3")).rejects.toMatchObject({ code: "START_FAILED" });
  await host.settled();
  expect([versions(host), storeFolders(scene.path("data")), existsSync(scene.path("data/packages.json"))]).toEqual([
    [],
    [],
    false,
  ]);

  const seen = [];
  const confirm = (plan) => seen.push(plan, versions(host)) > 0;
  await host.add("report@1", { confirm });
  expect(seen).toMatchObject([
    [
      { name: "report", to: "1.0.0" },
      { name: "pdf", to: "1.0.0", requiredBy: "report" },
    ],
    [],
  ]);
  await expect(host.add("report@3")).rejects.toMatchObject({ code: "START_FAILED" });
  await expect(host.add("pdf@2")).rejects.toMatchObject({ code: "PACKAGE_REQUIREMENT_UNMET" });
  await expect(host.packages.remove("pdf")).rejects.toMatchObject({ code: "PACKAGE_REQUIREMENT_UNMET" });
  expect(versions(host)).toEqual(["report 1.0.0 running", "pdf 1.0.0 running"]);
  await host.add("report@2");
  expect(versions(host)).toEqual(["report 2.0.0 running", "pdf 2.0.0 running"]);
  const steps = [];
  await host.packages.rollback("report", { progress: (line) => steps.push(line) });
  expect([versions(host), steps]).toEqual([["report 1.0.0 running", "pdf 1.0.0 running"], ["switching over"]]);
  await host.packages.remove("report");
  expect([versions(host), scene.errors]).toEqual([[], []]);
});

test("a plan that is declined changes nothing, and one that is overtaken is shown again", async (context) => {
  const host = await new Scene(context).start({ bundles: [] });
  await expect(host.add("pdf@1", { confirm: () => false })).rejects.toMatchObject({ code: "PACKAGE_CANCELLED" });
  expect(host.bundles()).toEqual([]);
  const plans = [];
  const confirm = async ([{ from }]) => (plans.push(from) > 1 ? true : Boolean(await host.add("pdf@1")));
  await host.add("pdf@2", { confirm });
  expect([plans, await ask(host, "pdf")]).toEqual([[undefined, "1.0.0"], "2.0.0"]);
});

test("a revision that a call still runs in keeps its files", async (context) => {
  const late = { manifest: "reload: overlap", answer: 'import("late").then((module) => module.default)' };
  for (const version of ["1.0.0", "2.0.0", "3.0.0"])
    await registry.publishBundle("slow", version, {
      ...late,
      files: { "node_modules/late/index.js": `module.exports = "${version}";` },
    });
  const scene = new Scene(context);
  const host = await scene.start(options);
  await host.add("slow@1");
  const gate = deferred();
  const call = host.services.use("slow", (service) => gate.promise.then(service));
  await host.add("slow@2");
  await host.add("slow@3");
  await host.settled();
  gate.resolve();
  expect(await call).toBe("1.0.0");
  await expect.poll(() => filesInStore(scene.path("data"), "index.js").length, { timeout: 20_000 }).toBe(1);
});

test("a bundle can search, describe and add through its context", async (context) => {
  const host = await new Scene(context).start(options);
  let inner;
  await (
    await host.install({
      name: "console",
      version: "1.0.0",
      activator: { start: (c) => void c.services.register("ui", c.host) },
    })
  ).start();
  await host.services.use("ui", async (ui) => {
    inner = await Promise.all([
      ui.packages.search("weather"),
      ui.packages.search("fmt"),
      ui.packages.describe("weather"),
      ui.add("pdf"),
    ]);
  });
  const info = { name: "weather", version: "3.0.0", description: "Tells the weather" };
  expect(inner).toEqual([[info], [], { ...info, versions: ["3.0.0", "2.0.0", "1.1.0", "1.0.0"] }, host.bundle("pdf")]);
});

test("a package finds bundlehost, shared modules and its peers in the app, from a data folder elsewhere", async (context) => {
  await registry.publish(
    { name: "helper", version: "1.0.0", peerDependencies: { engine: "^1", bundlehost: "*", fmt: "^2" } },
    { "index.js": 'module.exports = [require("engine"), typeof require("bundlehost").token, require("fmt")];' },
  );
  await registry.publishBundle("peered", "1.0.0", {
    dependencies: { helper: "^1" },
    peerDependencies: { engine: "^1", bundlehost: "*", "@acme/sdk": "*" },
    imports: 'import helper from "helper"; import engine from "engine"; import { name } from "@acme/sdk";',
    answer: "[helper, helper[0] === engine, name]",
  });
  const engine = (version) => ({
    "app/node_modules/engine/package.json": JSON.stringify({ name: "engine", version }),
    "app/node_modules/engine/index.js": "module.exports = { of: 'the app' };",
  });
  const scene = new Scene(context, { "app/host.yaml": "bundles: []", ...engine("2.0.0") });
  const host = await scene.start({
    bundles: ["app/host.yaml"],
    data: "data",
    shared: { "@acme/sdk": { name: "sdk" } },
  });
  await expect(host.add("peered")).rejects.toMatchObject({
    code: "PACKAGE_PEER_UNMET",
    reason: "the app has engine 2.0.0",
  });
  scene.write(engine("1.5.0"));
  await host.add("peered");
  expect(await ask(host, "peered")).toEqual([[{ of: "the app" }, "function", "2.0.0"], true, "sdk"]);
});

test("the app's own .npmrc applies, and its token is kept nowhere", async (context) => {
  await registry.publishLibrary("@private/lib", "1.0.0");
  await registry.publishBundle("@private/tool", "1.0.0", { dependencies: { "@private/lib": "^1" } });
  const scene = new Scene(context, { "app/host.yaml": "bundles: []" });
  const host = await scene.start({ bundles: ["app/host.yaml"], data: "data" });
  await expect(host.add("@private/tool")).rejects.toMatchObject({
    code: "NPM_FAILED",
    reason: expect.stringMatching(/auth/i),
  });
  const token = await registry.token();
  scene.write({
    "app/.npmrc": `${registry.url.slice(5)}:_authToken=${token}\r\ncache=./npm-cache\r\npackage-lock=false\r\n`,
  });
  await host.add("@private/tool");
  expect([await ask(host, "@private/tool"), existsSync(scene.path("app/npm-cache"))]).toEqual(["1.0.0", true]);
  expect(filesInStore(scene.path("data"), ".npmrc")).toEqual([]);
});

describe("install scripts", () => {
  const marked = (context, scene) => {
    scene.write({ marks: "" });
    process.env.MARKS = scene.path("marks");
    context.onTestFinished(() => delete process.env.MARKS);
    return () => readFileSync(scene.path("marks"), "utf8");
  };

  test("run only for a package that is allowed them, and only once the plan is confirmed", async (context) => {
    await registry.publishLibrary("addon", "1.0.0", { scripts: { install: touching("addon") } });
    const scripted = { dependencies: { addon: "^1" }, scripts: { postinstall: touching("own") } };
    for (const version of ["1.0.0", "1.1.0"]) await registry.publishBundle("native", version, scripted);
    const scene = new Scene(context);
    const marks = marked(context, scene);
    const host = await scene.start(options);
    const seen = [];
    const confirm = ([{ scripts }]) => seen.push(scripts, marks()) > 0;
    await host.add("native@1.0.0", { confirm });
    await host.add("native@1.0.0", { confirm, scripts: true });
    const packages = ["native", "addon"];
    expect(seen).toEqual([{ packages, allowed: false }, "", { packages, allowed: true }, ""]);
    await host.add("native@1.1.0");
    await scene.start(options);
    expect([marks(), await ask(scene.host, "native")]).toEqual(["addon own own ", "1.1.0"]);
  });

  test.skipIf(lacks("git", which("git")))("of a folder and of a git repository do not run either", async (context) => {
    const json = {
      name: "local",
      version: "1.0.0",
      scripts: { prepare: touching("prepare"), prepack: touching("prepack") },
    };
    const scene = new Scene(context, {
      ...bundle("a; b $(c)", "local", 1),
      "a; b $(c)/package.json": JSON.stringify(json),
    });
    const marks = marked(context, scene);
    const host = await scene.start(options);
    // Before version 11, npm cannot pack it without running prepare.
    const outcome = await host.add(scene.path("a; b $(c)")).catch((error) => error);
    expect(outcome.code ?? outcome.state).toBeOneOf(["ACTIVE", "PACKAGE_SCRIPTS_NEEDED"]);

    scene.write({ ...bundle("repo", "local", 2), "repo/package.json": JSON.stringify(json) });
    const git = (...args) =>
      execFileSync("git", ["-c", "user.name=test", "-c", "user.email=test@example.org", ...args], {
        cwd: scene.path("repo"),
        stdio: "ignore",
      });
    for (const args of [["init"], ["add", "."], ["commit", "-m", "first"]]) git(...args);
    const spec = `git+file://${scene.path("repo")}`;
    await registry.publishBundle("from-git", "1.0.0", { dependencies: { local: spec } });
    for (const one of [spec, "from-git"])
      await expect(host.add(one)).rejects.toMatchObject({ code: "PACKAGE_SCRIPTS_NEEDED" });
    expect(marks()).toBe("");
    await host.add(spec, { scripts: true });
    expect([scene.value("local"), marks()]).toEqual([2, expect.stringContaining("prepare")]);
  });
});

test("what cannot be added leaves what ran, with a clear error", async (context) => {
  await registry.publishBundle("needy", "1.0.0", { manifest: "requires: { absent: ^1 }" });
  await registry.publishBundle("sleepy", "1.0.0", { manifest: "activation: lazy", imports: "import {" });
  const scene = new Scene(context, bundle("plugins/twin", "twin", 1));
  const host = await scene.start({ data: "data" });
  const specs = {
    "--registry=http://127.0.0.1:1": "PACKAGE_SPEC_INVALID",
    "pdf; touch x": "PACKAGE_SPEC_INVALID",
    "pdf@--force": "PACKAGE_SPEC_INVALID",
    "http://name:secret@127.0.0.1:1/a.tgz": "PACKAGE_SPEC_INVALID",
    "": "PACKAGE_SPEC_INVALID",
    [scene.path("absent.tgz")]: "SOURCE_NOT_FOUND",
    absent: "PACKAGE_NOT_FOUND",
    "pdf@9": "PACKAGE_NOT_FOUND",
    fmt: "PACKAGE_NOT_A_BUNDLE",
    needy: "PACKAGE_REQUIREMENT_UNMET",
    sleepy: "MODULE_SYNTAX",
    twin: "PACKAGE_CONFLICT",
  };
  const codes = {};
  for (const spec of Object.keys(specs)) codes[spec] = (await host.add(spec).catch((error) => error)).code;
  expect(codes).toEqual(specs);
  await expect(host.packages.rollback("twin")).rejects.toMatchObject({ code: "PACKAGE_NOT_ADDED" });
  expect([versions(host), scene.errors]).toEqual([["twin 1.0.0 running"], []]);
});

test("dependencies keep their aliases, their nested versions and their platforms on a second machine", async (context) => {
  await registry.publishLibrary("elsewhere", "1.0.0", { os: ["aix"] });
  await registry.publishLibrary(
    "old",
    "1.0.0",
    { dependencies: { fmt: "^1" } },
    { "index.js": 'module.exports = require("fmt");' },
  );
  await registry.publishBundle("mixed", "1.0.0", {
    dependencies: { fmt: "^2", old: "^1", alias: "npm:fmt@1" },
    optionalDependencies: { elsewhere: "^1" },
    imports: 'import fmt from "fmt"; import old from "old"; import alias from "alias";',
    answer: "[fmt, old, alias]",
  });
  const scene = new Scene(context);
  const lockfile = scene.path("bundlehost.lock");
  scene.write({ "bundlehost.lock": '{ "version": 1, "packages": {} }' });
  await (await scene.start({ ...options, lockfile })).add("mixed");
  registry.emptyCache();
  expect(await ask(await scene.start({ bundles: [], lockfile }), "mixed")).toEqual(["2.0.0", "1.0.0", "1.0.0"]);
  expect(readFileSync(lockfile, "utf8")).toMatch(/^(?!.*http).*"aix"/s);
});

test("config comes with a package that cannot start without it, and outlasts a restart", async (context) => {
  const manifest = "config: { type: object, required: [key], properties: { key: { type: string, secret: true } } }";
  await registry.publishBundle("keyed", "1.0.0", { manifest, answer: "context.config.key" });
  const scene = new Scene(context);
  const host = await scene.start(options);
  for (const config of [undefined, {}])
    await expect(host.add("keyed", { config })).rejects.toMatchObject({ code: "CONFIG_INVALID" });
  const { config } = await host.add("keyed", { config: { key: "first" } });
  await expect(host.add("keyed", { config })).rejects.toMatchObject({ code: "OPTION_INVALID" });
  expect([await ask(host, "keyed"), await ask(await scene.start(options), "keyed")]).toEqual(["first", "first"]);
  await scene.host.add("keyed", { config: { key: "second" } });
  expect([await ask(scene.host, "keyed"), scene.errors]).toEqual(["second", []]);
});

test("a stop of the host ends a fetch", async (context) => {
  const host = await new Scene(context).start(options);
  const fetching = deferred();
  const added = host.add("pdf", { progress: fetching.resolve }).catch((error) => error);
  await fetching.promise;
  await host.stop();
  expect([(await added).code, host.bundles()]).toEqual(["UPDATE_INTERRUPTED", []]);
  await host.start();
  expect((await host.add("pdf")).state).toBe("ACTIVE");
});

test("two hosts on one data folder keep each other's packages", async (context) => {
  const [scene, other] = [new Scene(context), new Scene(context)];
  other.path = scene.path;
  await Promise.all([(await scene.start(options)).add("pdf"), (await other.start(options)).add("twin")]);
  await Promise.all([scene.host.settled(), other.host.settled()]);
  expect(versions(await scene.start(options)).sort()).toEqual(["pdf 2.0.0 running", "twin 1.0.0 running"]);
});
