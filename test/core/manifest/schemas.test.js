import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Ajv from "ajv";
import { parseYaml, readText } from "bundlehost/files";
import { describe, expect, test } from "vitest";
import { root, tempFolder } from "../../support/index.js";
import { descriptorOf, errorOf, idleHost } from "../../support/manifests.js";

const under = (folder, pattern) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((path) => pattern.test(path) && !path.includes("node_modules"))
    .map((path) => join(root, folder, path));

const kinds = {
  bundle: {
    base: { name: "a", version: "1.0.0" },
    read: (text) => descriptorOf({ "bundle.yaml": text }),
    shipped: [...under("bundles", /bundle\.yaml$/), ...under("examples", /bundle\.yaml$/)],
    good: [
      { requires: ["b"] },
      { requires: { b: null, c: { optional: true } } },
      { fragmentHost: { name: "b" } },
      { "x-note": 1 },
      { worker: { memory: 16, restarts: 0, timeout: 100 } },
    ],
    bad: [
      { version: "one" },
      { name: "a b" },
      { activation: "soon" },
      { startLevel: -1 },
      { worker: { memory: 15 } },
      { worker: { timeout: 99 } },
      { config: { type: "strng" } },
      { extensions: { p: ["x"] } },
    ],
  },
  host: {
    base: {},
    read: (text) => idleHost({ bundles: [join(tempFolder({ "host.yaml": text }), "host.yaml")] }).start(),
    shipped: under("manifests", /\.yaml$/),
    good: [{ bundles: [] }, { config: { a: null } }, { watch: false }, { startLevel: `$\{UNSET_LEVEL:-2}` }],
    bad: [{ bundles: [[]] }, { config: { a: 1 } }, { watch: { poll: 0 } }, { stopTimeout: "10s" }],
  },
};

describe.each(Object.keys(kinds))("%s.schema.json", (kind) => {
  const { base, read, shipped, good, bad } = kinds[kind];
  const schema = JSON.parse(readFileSync(join(root, `manifests/${kind}.schema.json`), "utf8"));
  const fits = new Ajv({ allowUnionTypes: true, strictTypes: false, validateFormats: false }).compile(schema);

  test("has the keys that the reader has", async () => {
    const nested = Object.entries(schema.properties).filter(([, part]) => part.properties);
    for (const [key, { properties }] of [[undefined, schema], ...nested]) {
      const probe = key ? { [key]: { zzzzzz: 1 } } : { zzzzzz: 1 };
      const { fix } = await errorOf(() => read(JSON.stringify({ ...base, ...probe })));
      expect(fix.split("the keys here are ")[1].split(", ").sort()).toEqual(Object.keys(properties).sort());
    }
  });

  test("accepts and refuses what the reader does", async () => {
    for (const keys of [...good, ...bad]) {
      const value = { ...base, ...keys };
      const reader = await read(JSON.stringify(value)).then(
        () => true,
        () => false,
      );
      expect({ keys, reader, schema: fits(value) }).toEqual({ keys, reader: good.includes(keys), schema: reader });
    }
  });

  test("accepts every manifest that we ship", () => {
    expect(shipped.length).toBeGreaterThan(3);
    expect(shipped.filter((file) => !fits(parseYaml(readText(file), file).value))).toEqual([]);
  });
});
