import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { tempFolder, writeFiles } from "../../support/index.js";
import { descriptorOf, errorOf, idleHost, mutations, resultOrCode, utf16 } from "../../support/manifests.js";

const HEAD = "name: acme.a\nversion: 1.0.0\n";
const FULL = `${HEAD}label: Café
activator: ./activator.ts
exports: ./api.ts
requires:
  acme.api: ^1.0.0
  acme.extras: { version: 1.10, optional: true }
services:
  provides: [greeter]
  requires: [clock]
config:
  type: object
  properties: { greeting: { type: string, default: Hello, pattern: ^H }, key: { $ref: "#/$defs/key" } }
  $defs: { key: { secret: true, enum: [a] } }
activation: lazy
worker: { memory: 64 }
startLevel: 3
singleton: true
extensionPoints: { views: { schema: { required: [id] } } }
extensions: { views: [{ id: main }] }
`;

test.each([
  ["as it is", "bundle.yaml", FULL],
  ["with a mark and CRLF", "Bundle.YAML", `\uFEFF${FULL.replaceAll("\n", "\r\n")}`],
  ["in UTF-16", "bundle.yml", utf16(FULL)],
  [
    "in other spellings",
    "bundle.yaml",
    FULL.replace("lazy", "Lazy").replace("singleton: true", "singleton: yes").replace("[clock]", "clock"),
  ],
])("reads every key %s", async (_, file, content) => {
  const descriptor = await descriptorOf({ [file]: content });
  expect(descriptor).toMatchObject({
    name: "acme.a",
    version: "1.0.0",
    label: "Café",
    provider: "",
    requires: [
      { name: "acme.api", range: "^1.0.0", optional: false, location: { line: 7, column: 13 } },
      { name: "acme.extras", range: "1.10", optional: true },
    ],
    services: { provides: ["greeter"], requires: ["clock"] },
    libraries: [{ path: "./activator.ts" }, { path: "./api.ts", exports: ["*"] }],
    activation: "lazy",
    isolation: "none",
    startLevel: 3,
    singleton: true,
    extensionPoints: [{ id: "acme.a.views" }],
    extensions: [{ id: "acme.a.main", point: "acme.a.views" }],
  });
  for (const part of [descriptor, descriptor.requires[0], descriptor.services.provides, descriptor.config.properties]) {
    expect(Object.isFrozen(part)).toBe(true);
  }
});

test.each(["1", "1.0", "1.10", "v2.0.0", "1.0.0-rc.1+b5"])("keeps version: %s as written", async (version) => {
  expect((await descriptorOf({ "bundle.yaml": `name: a\nversion: ${version}\n` })).version).toBe(version);
});

test.each([
  ["reqires: {}", 3, 'did you mean "requires"?'],
  ["Label: x", 3, 'did you mean "label"?'],
  ["main: ./a.ts", 3, 'did you mean "activator"?'],
  ["dependencies: { b: ^1 }", 3, 'under "requires"'],
  ["license: MIT", 3, "with x-"],
  ["requires: [b@^1.2.0]", 3, 'write b: "^1.2.0"'],
  ["services:\n  requires: [{ name: clock }]", 4, "one plain value"],
  ["provides: [x]", 3, "under services:"],
  ["services:\n  provide: [x]", 4, 'did you mean "provides"?'],
  ["services:\n  provides: a, b", 4, "list of names"],
  ["requires:\n  b: latest", 4, "not a range"],
  ["requires:\n  b: { version: ^1.0.0, optinal: true }", 4, 'did you mean "optional"?'],
  ["requires: [b, b]", 3, "required twice"],
  ["activation: lasy", 3, "did you mean lazy?"],
  ["startLevel: soon", 3, "whole number"],
  ["singleton: [1]", 3, "true or false"],
  ["activator: ../other/a.ts", 3, "outside the bundle"],
  ["fragmentHost: b\nactivator: ./a.ts", 4, "cannot have an activator"],
  ["config:\n  properties:\n    a: { type: strng }", 5, 'did you mean "string"?'],
  ["config:\n  properties:\n    a: { secert: true }", 5, 'did you mean "secret"?'],
  ["config:\n  properties:\n    a: { required: true }", 5, "required: [port]"],
  ["config:\n  port: { type: integer }", 4, "under properties:"],
  ["config:\n  port: 8080", 4, "JSON Schema"],
  ["config:\n  $ref: '#/nowhere'", 4, "leads nowhere"],
  ["config:\n  enum: []", 4, "cannot be used"],
  ["extensionPoints:\n  p:\n    schema: { pattern: '(' }", 5, "regular expression"],
  ["extensions:\n  a.p:\n    - text", 5, "must be a mapping"],
  ["extensions:\n  - point: a.p", 4, "must be a mapping"],
])("refuses %j at its line", async (rest, line, words) => {
  const error = await errorOf(() => descriptorOf({ "bundle.yaml": `${HEAD}${rest}\n` }));
  expect(error).toMatchObject({ code: "MANIFEST_INVALID", bundle: "acme.a", location: { line } });
  expect(error.message).toContain(words);
});

test.each([
  ["", "name is missing"],
  ["name: a", "version is missing"],
  ["name: a\nversion: one", "not a version"],
  ["name: ../a\nversion: 1", "cannot be the name"],
  ["- a", "must be a mapping"],
])("refuses the manifest %j", async (text, words) => {
  expect((await errorOf(() => descriptorOf({ "bundle.yaml": text }))).message).toContain(words);
});

test("suggests renaming a manifest that an editor saved as text", async () => {
  const error = await errorOf(() => descriptorOf({ "bundle.yaml.txt": HEAD }));
  expect(error).toMatchObject({ code: "MANIFEST_MISSING", fix: "rename bundle.yaml.txt to bundle.yaml" });
});

test("points from a folder of bundles to one of them", async () => {
  const error = await errorOf(() => descriptorOf({ "greeter/bundle.yaml": HEAD }));
  expect(error).toMatchObject({ code: "MANIFEST_MISSING", fix: expect.stringMatching(/such as .*greeter$/) });
});

test("a bundle defined in memory is checked in the same words, and copied", async () => {
  const host = idleHost();
  const refused = async (keys) => (await errorOf(() => host.install({ name: "a", version: "1.0.0", ...keys }))).message;
  expect(await refused({ activater: {} })).toContain('did you mean "activator"?');
  expect(await refused({ version: 1.1 })).toContain("version must be text");
  expect(await refused({ isolation: "worker" })).toContain("cannot run in a worker");
  const provides = ["x"];
  const bundle = await host.install({ name: "a", version: "1.0.0", services: { provides }, requires: ["b"] });
  provides.push("y");
  expect(bundle.descriptor).toMatchObject({ services: { provides: ["x"] }, requires: [{ name: "b", range: "*" }] });
});

test("a damaged manifest gives a bundle or a coded error", async () => {
  const host = idleHost();
  const folder = tempFolder();
  const pieces = [..."[]{}:,-*#'", "null", "1", "true", "[]", "{}", "type: ", "__proto__", "$ref", "\n  "];
  const check = (text) =>
    resultOrCode(/^(MANIFEST|YAML|FILE)_/, async () => {
      const bundle = await host.install(join(writeFiles(folder, { "a/bundle.yaml": text }), "a"));
      JSON.stringify(bundle.descriptor);
      await bundle.uninstall();
    });
  await fc.assert(fc.asyncProperty(mutations(FULL, pieces), check), {
    seed: 4,
    numRuns: 300,
  });
});
