import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { messages, onRoot, rulebase, ruleset, sharedActf } from "../../support/actf.js";
import { root, runCli, startHost, tempFolder, writeFiles } from "../../support/index.js";

const manifest = join(root, "manifests/actf.yaml");

const iniBundle = (separator) => ({
  "ini/bundle.yaml": `name: acme.ini
version: 1.0.0
activator: ./activator.ts
activation: lazy
requires: { bundlehost.actf: ^1.0.0 }
services: { provides: [actf.model, actf.validator, actf.iterator] }`,
  "ini/activator.ts": `import { readText } from "bundlehost/files";
import { CollectionIterator, Model, Validator } from "bundlehost.actf";
export default {
  start({ services }) {
    services.register(Model, {
      read: (file) => readText(file).split("\\n").map((text, index) => ({ line: index + 1, value: text.split("=")[1] })),
      children: (value) => (Array.isArray(value) ? value.entries() : []),
      classOf: (value) => (value?.line ? "Setting" : undefined),
      classTest: (name) => (name === "Setting" ? (value) => "line" in value : undefined),
      locate: ({ value }) => ({ line: value.line, path: "setting" }),
    }, { name: "ini", extensions: [".ini"] });
    services.register(Validator, { validate: (run) => run.check(run.components).slice(0, 1) }, { name: "acme.First" });
    services.register(CollectionIterator, { iterate: (text) => text.split("${separator}") }, { name: "acme.Split" });
  },
};`,
});

test("a dropped-in bundle adds a model, a validator and an iterator, and a reload loses no check", async () => {
  const plugins = tempFolder(iniBundle(","));
  const rules = ruleset('<Setting><value actf:iterator="acme.Split" actf:max="9"/></Setting>');
  const folder = tempFolder({
    "rules.xml": rulebase(`${rules}<actf:executionPoint actf:name="p" actf:validator="acme.First"/>`),
    "a.ini": "a=1,2\nb=3,40\nc=50",
  });
  const { host, errors } = await startHost({ bundles: [manifest, plugins] });
  const run = () =>
    host.services.use("actf.engine", (actf) => actf.validateFile(join(folder, "rules.xml"), join(folder, "a.ini")));
  expect(host.bundles().filter(({ condition }) => condition !== "sleeping")).toEqual([]);
  expect(await run()).toMatchObject([{ message: 'value[1] is "40", but must be at most 9', location: { line: 2 } }]);

  writeFiles(plugins, iniBundle(";"));
  const during = [
    run(),
    host.bundle("acme.ini").update().then(run),
    run(),
    host.bundle("bundlehost.xml-saxes").update().then(run),
  ];
  for (const failures of await Promise.all(during)) expect(failures).toHaveLength(1);
  expect(await run()).toMatchObject([{ location: { line: 1 } }]);
  expect(errors).toEqual([]);
});

test("the engine takes whichever namespace-aware parser there is, and needs a language only for scripts", async () => {
  const { host } = await startHost({ bundles: [manifest] });
  const folder = tempFolder({ "plain.xml": onRoot("<a/>"), "script.xml": onRoot("<a>true</a>") });
  const run = (name) => host.services.use("actf.engine", (actf) => actf.validate(join(folder, name), {}));
  await host.bundle("bundlehost.actf-javascript").stop();
  expect(messages(await run("plain.xml"))).toEqual(["a is missing"]);
  await expect(run("script.xml")).rejects.toThrow('no bundle provides the script language "javascript"');
  await host.bundle("bundlehost.xml-saxes").stop();
  expect(await run("plain.xml")).toHaveLength(1);
  await host.bundle("bundlehost.xml-libxml2").stop();
  await expect(run("plain.xml")).rejects.toThrow("parser.namespaceAware=true");
});

describe("Parameter", () => {
  const { host } = sharedActf();
  const api = () => host.bundle("bundlehost.actf").descriptor.import("./api.ts");
  const processor = {
    evaluate: (code, parent) => (code === "parent" ? parent : JSON.parse(code)),
    reference: (id) => ({ limit: 5 })[id],
    invoke: (methods, parent) => methods.reduce((value, name) => value[name](), parent),
    field: (name) => ({ "acme.Sizes.BIG": 9 })[name],
  };

  test.each([
    ["42", "LITERAL_PRIMITIVE", "42", 42],
    ["@limit", "REFERENCE_ID", "limit", 5],
    ["!inner!size", "METHOD_ALIAS", "inner!size", 7],
    ["{3}", "SCRIPT_CODE", "3", 3],
    ["acme.Sizes.BIG", "UNKNOWN", "acme.Sizes.BIG", 9],
  ])("%s is a %s, resolved late to the type that is wanted", async (text, type, unresolvedValue, number) => {
    const { Parameter } = await api();
    const parameter = new Parameter(text, processor);
    const parent = { inner: () => ({ size: () => 7 }) };
    const seen = () => [parameter.isResolved, parameter.resolvedValue];
    expect([parameter.type, parameter.unresolvedValue, String(parameter), ...seen()]).toEqual([
      type,
      unresolvedValue,
      text,
      false,
      null,
    ]);
    expect([
      parameter.isReferenceId,
      parameter.isMethodAlias,
      parameter.isScriptCode,
      parameter.isPublicFieldName,
    ]).toEqual(["REFERENCE_ID", "METHOD_ALIAS", "SCRIPT_CODE", "UNKNOWN"].map((kind) => kind === type));
    expect(parameter.fieldName).toBe(type === "UNKNOWN" ? text : null);
    expect(parameter.resolve("string", parent)).toBe(String(number));
    expect([parameter.resolve("number", parent), ...seen()]).toEqual([number, true, number]);
    expect([parameter.resolve(Date, parent), ...seen()]).toEqual([null, false, null]);
  });

  test("its type can be overridden, it can be several expressions, and it can wrap a value", async () => {
    const { Parameter } = await api();
    expect(new Parameter("{3}", undefined, "LITERAL_PRIMITIVE").resolve("any")).toBe("{3}");
    const parameter = new Parameter("parent");
    parameter.type = "SCRIPT_CODE";
    expect([parameter.resolve("any", 1), parameter.problem]).toEqual([null, "it has no code processor"]);
    parameter.codeProcessor = processor;
    expect(parameter.resolve("any", 1)).toBe(1);
    expect(new Parameter('1; "a;b"', processor).resolveAll(["string", "any"])).toEqual(["1", "a;b"]);
    expect(new Parameter("1; 2", processor).resolveAll(["number"])).toBeNull();
    const date = new Date(0);
    expect([Parameter.of(date).isResolved, Parameter.of(date).resolve(Date)]).toEqual([true, date]);
  });

  test("it can be empty, or have no known value", async () => {
    const { Parameter } = await api();
    const [empty, unknown] = [new Parameter(Parameter.EMPTY_VALUE), new Parameter(Parameter.UNRESOLVED, processor)];
    expect([empty.resolve("string"), empty.isResolved, empty.resolve("number")]).toEqual(["", true, null]);
    expect(new Parameter("''").unresolvedValue).toBe(Parameter.EMPTY_VALUE);
    expect([unknown.type, unknown.resolve("string"), unknown.isResolved]).toEqual(["UNKNOWN", null, false]);
    expect(unknown.problem).toBe("its value is not known");
  });

  test("any text gives a value, or says why it does not", async () => {
    const { Parameter } = await api();
    const texts = fc.array(fc.constantFrom(..."{}()[]'\"`\\;@!%.1a \n")).map((parts) => parts.join(""));
    const property = fc.property(texts, fc.constantFrom("string", "number", "boolean", "any"), (text, type) => {
      const parameter = new Parameter(text, processor);
      for (const resolve of [() => parameter.resolve(type), () => parameter.resolveAll([type, type])]) {
        resolve();
        expect(parameter.isResolved).toBe(parameter.problem === undefined);
      }
    });
    fc.assert(property, { seed: 19, numRuns: 1000 });
  });
});

describe("the command", () => {
  const files = {
    "rules.xml": rulebase(
      ruleset(
        '<Root><a actf:severity="WARNING" actf:message="No&#10;a in {thisComponent.b}"/></Root>',
        'actf:executionPoint="lax"',
      ) + ruleset("<Root><c/></Root>", 'actf:executionPoint="strict"'),
    ),
    "a.json": '{"b": "\\u001b[2J"}',
    "bad.json": "{",
  };

  test("exits 0 for a warning, which it prints on one line and as text", async () => {
    expect(await runCli(["actf", "rules.xml", "a.json", "--point", "lax"], { cwd: tempFolder(files) })).toEqual({
      code: 0,
      stdout: "a.json  WARNING  No a in [2J  at $\n1 warning in 1 file\n",
      stderr: "",
    });
  });

  test("goes on after a file that it cannot read, and exits 2", async () => {
    const { code, stdout, stderr } = await runCli(
      ["actf", "rules.xml", "bad.json", "none.json", "a.json", "--point", "strict", "--json"],
      { cwd: tempFolder(files) },
    );
    expect(JSON.parse(stdout)).toEqual([
      { severity: "ERROR", message: "c is missing", location: { file: "a.json", path: "$" } },
    ]);
    expect(stderr).toMatch(/^bad\.json:1:2 .*\nnone\.json /s);
    expect(code).toBe(2);
  });

  test("says so when the rulebase does not come first", async () => {
    const { code, stderr } = await runCli(["actf", "a.json", "rules.xml"], { cwd: tempFolder(files) });
    expect([code, stderr]).toEqual([2, expect.stringContaining("name the rulebase first")]);
  });

  test("prints a mistake in the rulebase without a stack trace, and exits 2", async () => {
    const cwd = tempFolder({ ...files, "rules.xml": onRoot('<a actf:mni="1"/>') });
    const { code, stdout, stderr } = await runCli(["actf", "rules.xml", "a.json", "a.json"], { cwd });
    expect(stderr).toMatch(/rules\.xml:2:\d+ {2}<a> has no attribute mni\n {2}write min\n$/);
    expect([code, stdout]).toEqual([2, ""]);
  });
});
