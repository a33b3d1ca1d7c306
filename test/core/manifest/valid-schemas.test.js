import { expect, test } from "vitest";
import { idleHost } from "../../support/manifests.js";

async function configOf(schema, values) {
  const host = idleHost({ config: { a: values } });
  const bundle = await host.install({ name: "a", version: "1.0.0", config: schema });
  await bundle.start();
  return bundle.config;
}

const of = (properties, more) => ({ type: "object", properties, ...more });
const counted = of({ n: { type: "integer", default: 1 } });
const kind = (name, more) => of({ kind: { const: name }, ...more }, { required: ["kind"] });
const union = of({ s: { oneOf: [kind("a", { x: { default: 1 } }), kind("b", { y: { default: 2 } })] } });
const cents = of({ a: { multipleOf: 0.01 } });
const relative = of(
  { a: { $ref: "port.json" } },
  {
    $id: "https://example.org/root.json",
    $defs: { port: { $id: "port.json", $ref: "#/$defs/größe", $defs: { größe: { type: "integer" } } } },
  },
);
const dynamic = of({ a: { $dynamicRef: "#n" } }, { $defs: { n: { $dynamicAnchor: "n", type: "integer" } } });

test.each([
  ["a decimal multiple", of({ a: { multipleOf: 0.1, default: 0.3 } }), {}, { a: 0.3 }],
  ["a large decimal multiple", cents, { a: 1234567.89 }, { a: 1234567.89 }],
  ["defaults under anyOf", of({ s: { anyOf: [counted, { type: "null" }], default: {} } }), {}, { s: { n: 1 } }],
  [
    "defaults behind a $ref in a list's anyOf",
    of({ s: { items: { anyOf: [{ type: "null" }, { $ref: "#/$defs/c" }] } } }, { $defs: { c: counted } }),
    { s: [null, {}] },
    { s: [null, { n: 1 }] },
  ],
  ["the defaults of one branch", union, { s: { kind: "b" } }, { s: { kind: "b", y: 2 } }],
  ["no default that would break the config", { anyOf: [counted], maxProperties: 0 }, {}, {}],
  [
    "text for an enum",
    of({ a: { enum: [1, 2] }, b: { enum: ["auto", false] } }),
    { a: "1", b: "off" },
    { a: 1, b: false },
  ],
  ["text that an enum lists", of({ a: { enum: [1, "1"] } }), { a: "1" }, { a: "1" }],
  ["a blank for an enum", of({ a: { enum: [1, 2], default: 2 } }), { a: "" }, { a: 2 }],
  ["text for a const", of({ a: { const: 5 } }), { a: "5" }, { a: 5 }],
  ["$recursiveRef", of({ a: { $recursiveRef: "#" } }, { $recursiveAnchor: true }), { a: { a: {} } }, { a: { a: {} } }],
  ["$dynamicRef", dynamic, { a: "1" }, { a: 1 }],
  ["contentSchema", of({ a: { type: "string", contentSchema: { type: "object" } } }), { a: "{}" }, { a: "{}" }],
  ["links relative to an $id", relative, { a: "80" }, { a: 80 }],
])("a schema takes %s", async (_, schema, values, expected) => {
  expect(await configOf(schema, values)).toEqual(expected);
});

test.each([
  [cents, { a: 1234567.891 }, "a must be multiple of 0.01"],
  [cents, { a: 1e-12 }, "a must be multiple of 0.01"],
  [of({ a: { multipleOf: 2 } }), { a: 2 ** 53 - 1 }, "a must be multiple of 2"],
  [of({ a: { enum: [1, 2] } }), { a: "3" }, "a must be one of 1, 2"],
  [relative, { a: "x" }, "a must be a whole number"],
  [dynamic, { a: {} }, "a must be a whole number"],
])("what does not fit is still refused: %#", async (schema, values, words) => {
  await expect(configOf(schema, values)).rejects.toThrow(words);
});
