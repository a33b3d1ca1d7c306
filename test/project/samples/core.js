// The samples of the pages about the framework.
import { createHash } from "node:crypto";
import { join } from "node:path";
import { startBundle } from "bundlehost/testing";
import { expect, onTestFinished, vi } from "vitest";
import { runCli, startHost } from "../../support/index.js";
import { blockOf, bundleOf, named, project, runExcerpt, runProgram, sample, startFiles } from "./harness.js";

const emptyHost = async (options) => (await startHost(options)).host;
const filesOfReadme = ["# plugins/greeter/bundle.yaml", "// plugins/greeter/activator.ts"];

async function started(code, options, keys) {
  const running = await startBundle(project(bundleOf(code, keys)), options);
  onTestFinished(() => running.stop());
  return running;
}

sample("README.md", [...filesOfReadme, "createHost("], (manifest, activator, app) =>
  runProgram(app, named(manifest, activator)),
);

sample("deploying.md", ["createHost("], (code) => {
  const imports = code.includes("import ") ? "" : 'import { createHost } from "bundlehost";\n';
  const end = 'console.log(host.bundle("acme.greeter").state); // ACTIVE\nawait host.stop();';
  return runProgram(imports + code + end, named(...filesOfReadme.map((mark) => blockOf("README.md", mark).code)));
});

sample("cli.md", ["# commands/hello/", "// commands/hello/", /^bundlehost hello/], async (...samples) => {
  const args = samples[2].trim().split(" ").slice(1);
  expect(await runCli(args, { cwd: project(named(...samples)) })).toMatchObject({ code: 0, stdout: "Hello you!\n" });
});

sample("components.md", ["@component({"], async (code) => {
  const services = { clock: { now: () => 42 }, style: (text) => text.toUpperCase() };
  const running = await started(code, { services });
  expect(running.services.get("greeter", "(lang=en)").greet("you")).toBe("HELLO YOU, IT IS 42");
  expect(running.logs).toMatchObject([{ message: "ready" }]);
});

sample("components.md", ['static component = { provides: "greeter"'], async (code) => {
  const running = await started(code, { services: { clock: "a clock" }, config: { loud: true } });
  expect(running.services.get("greeter")).toEqual({ clock: "a clock", cache: undefined, config: { loud: true } });
});

sample("lifecycle.md", ["extends BaseActivator"], async (code) => {
  const { services, bundle, logs } = await started(code);
  expect(["Ann", "Bob", "Ann"].map(services.get("visitors").add)).toEqual([1, 2, 2]);
  await bundle.stop();
  expect(logs).toMatchObject([{ message: "closing", fields: { visitors: 2 } }]);
});

sample("hot-reload.md", ["onHandover"], async (code) => {
  const { services, bundle } = await started(code);
  const before = services.get("counter");
  expect(before.next()).toBe(1);
  await bundle.update();
  expect(services.get("counter")).not.toBe(before);
  expect(services.get("counter").next()).toBe(2);
});

sample("isolation.md", ["isolation: worker", "// api.ts", "// activator.ts"], async (manifest, ...modules) => {
  const host = await emptyHost();
  await startFiles(host, { "bundle.yaml": manifest, ...named(...modules) });
  const hash = await host.services.use("hasher", (hasher) => hasher.hash("text"));
  expect(hash).toBe(createHash("sha256").update("text").digest("hex"));
});

sample("loader.md", ['import("acme.extras")'], async (code) => {
  const options = { result: "extras", keys: { requires: { "acme.extras": { optional: true } } } };
  expect((await runExcerpt(await emptyHost(), code, options)).value).toBeUndefined();
  const host = await emptyHost();
  await host.install({ name: "acme.extras", version: "1.0.0", exports: { answer: 42 } });
  expect((await runExcerpt(host, code, options)).value.answer).toBe(42);
});

sample("files.md", ["function checkKeys"], async (code) => {
  const { bundle } = await started(`${code}\nexport function start() {}`);
  const { checkKeys } = await bundle.descriptor.import("./activator.ts");
  const file = join(project({ "a.yaml": "size: 1\ncolor: red\n" }), "a.yaml");
  checkKeys(file, ["size", "color"]);
  expect(() => checkKeys(file, ["size", "colour"])).toThrow(/a\.yaml:2:1 .*"color".*did you mean "colour"/s);
});

sample(
  "extensions.md",
  ["extensionPoints:", "title: Say hello", "extensions.list<", "fragmentHost:"],
  async (palette, hello, code, pack) => {
    const host = await emptyHost({ locale: "fr" });
    const runs = vi.fn();
    const bundle = await startFiles(host, {
      "bundle.yaml": hello,
      "hello.ts": 'export const run = () => process.emit("hello");',
    });
    await startFiles(host, { "bundle.yaml": palette });
    expect(bundle.condition).toBe("sleeping");
    process.once("hello", runs);
    expect((await runExcerpt(host, code)).printed).toEqual(["[ 'Say hello' ]"]);
    expect(runs).toHaveBeenCalledOnce();

    await startFiles(host, { "bundle.yaml": pack, "plugin_fr.properties": "hello = Bonjour" });
    await host.resolve();
    expect(bundle.descriptor.translate("%hello")).toBe("Bonjour");
  },
);

sample("manifests.md", ["bundle.schema.json", "required: [token]", "unknown key"], async (top, config, error) => {
  const host = await emptyHost({ config: { "acme.greeter": { token: "t" } } });
  host.services.register("clock", {});
  await host.install({ name: "acme.api", version: "1.3.0" });
  const activator = 'export const start = ({ services, config }) => services.register("greeter", config);';
  const bundle = await startFiles(host, { "bundle.yaml": top + config, "activator.ts": activator });
  expect(host.services.get("greeter")).toEqual({ port: 8080, token: "t" });
  expect(bundle.config.token).toBe("********");

  const mistyped = project({ "bundle.yaml": top.replace(/.*\n/, "").replace("requires", "reqires") });
  await expect(host.install(mistyped)).rejects.toThrow(error.trim().replace("plugins/greeter/", ""));
});

sample("manifests.md", ["host.schema.json"], async (code) => {
  const folder = project({
    "host.yaml": code,
    "base.yaml": "bundles: [./base]",
    "base/bundle.yaml": "{ name: base, version: 1.0.0 }",
    "plugins/first/bundle.yaml": "{ name: first, version: 1.0.0 }",
    "node_modules/acme-greeter/package.json": '{ "name": "acme-greeter" }',
    "node_modules/acme-greeter/bundle.yaml": "{ name: acme.greeter, version: 1.0.0 }",
  });
  vi.stubEnv("GREETER_TOKEN", "t").stubEnv("PORT", "");
  onTestFinished(() => vi.unstubAllEnvs());
  const host = await emptyHost({ bundles: [join(folder, "host.yaml")] });
  const states = Object.fromEntries(host.bundles().map(({ name, state }) => [name, state]));
  expect(states).toEqual({ first: "ACTIVE", "acme.greeter": "ACTIVE", base: "ACTIVE" });
  expect(host.bundle("acme.greeter").config).toEqual({ port: "8080", token: "t" });
});
