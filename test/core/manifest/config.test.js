import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import { startHost } from "../../support/index.js";
import { errorOf } from "../../support/manifests.js";

const MASK = "********";

/** A bundle with this schema and config. `seen()` is what its activator last got. */
async function configured(schema, values) {
  const { host } = await startHost({ config: { "acme.a": values } });
  let config;
  const activator = {
    start(context) {
      config = context.config;
    },
  };
  const bundle = await host.install({ name: "acme.a", version: "1.0.0", config: schema, activator });
  await bundle.start();
  return { bundle, seen: () => config };
}

describe("checking", () => {
  const schema = {
    type: "object",
    properties: {
      port: { type: "integer", minimum: 0, default: 80 },
      debug: { type: "boolean" },
      code: { type: "string" },
      mode: { enum: ["fast", "safe"] },
      tags: { type: "array", items: { $ref: "#/$defs/number" } },
      db: {
        type: "object",
        default: {},
        properties: { pool: { type: "number", default: 4 } },
        additionalProperties: false,
      },
    },
    $defs: { number: { type: "number" } },
  };

  test("fills in defaults and converts text, in a frozen copy", async () => {
    const values = { port: "", debug: "Yes", code: "007", tags: '[1, "2.5"]', other: "5" };
    const { seen } = await configured(schema, values);
    expect(seen()).toEqual({ port: 80, debug: true, code: "007", tags: [1, 2.5], db: { pool: 4 }, other: "5" });
    expect([Object.isFrozen(seen().db), Object.isFrozen(values), values.port]).toEqual([true, false, ""]);
  });

  test("passes functions and instances through", async () => {
    const values = { clock: new Date(), hook: () => {} };
    const { seen } = await configured(undefined, values);
    expect(seen().clock).toBe(values.clock);
    expect(seen().hook).toBe(values.hook);
  });

  const cycle = {};
  cycle.self = cycle;

  test.each([
    [{ port: "eighty" }, "port must be a whole number"],
    [{ port: "0x50" }, "port must be a whole number"],
    [{ port: -1 }, "port must be >= 0"],
    [{ code: 7 }, "put it in quotes"],
    [{ mode: "slow" }, 'mode must be one of "fast", "safe"'],
    [{ tags: [1, "x"] }, "tags[1] must be a number"],
    [{ db: { pol: 1 } }, 'db.pol is not a known key; did you mean "pool"?'],
    [{ prot: 1 }, 'prot is not a known key; did you mean "port"?'],
    [cycle, "holds itself"],
  ])("refuses %o", async (values, words) => {
    const error = await errorOf(() => configured(schema, values));
    expect(error).toMatchObject({ code: "CONFIG_INVALID", bundle: "acme.a", message: expect.stringContaining(words) });
  });

  test("knows tuples of both drafts, and names a missing key", async () => {
    for (const keyword of ["items", "prefixItems"]) {
      const pair = { type: "array", [keyword]: [{ type: "string" }, { type: "integer" }] };
      expect((await configured({ properties: { pair } }, { pair: ["1", "2"] })).seen().pair).toEqual(["1", 2]);
    }
    expect((await errorOf(() => configured({ required: ["url"] }, {}))).reason).toBe("url is required, and is missing");
  });
});

describe("secrets", () => {
  const server = { type: "object", properties: { host: { type: "string" }, password: { format: "password" } } };
  const schema = {
    properties: {
      token: { type: "string", secret: true, minLength: 8, default: "hush-default", examples: ["hush-example"] },
      pin: { $ref: "#/$defs/pin", writeOnly: true },
      servers: { type: "array", items: server, default: [{ host: "d", password: "hush-nested" }] },
      headers: { type: "object", additionalProperties: { anyOf: [{ type: "string", secret: true }] } },
      unset: { type: "string", secret: true },
    },
    $defs: { pin: { enum: ["hush-1", "hush-2"], default: "hush-1" } },
  };
  const servers = [
    { host: "a", password: "hush-a" },
    { host: "b", password: "hush-b" },
  ];
  const values = { token: "hush-token", servers, headers: '{"key": "hush-header"}', unset: "" };

  test("reach the bundle, and nobody else", async () => {
    const { bundle, seen } = await configured(schema, values);
    expect(seen()).toEqual({ ...values, pin: "hush-1", headers: { key: "hush-header" } });
    const masked = servers.map(({ host }) => ({ host, password: MASK }));
    expect(bundle.config).toEqual({ token: MASK, pin: MASK, servers: masked, headers: { key: MASK }, unset: "" });
    expect(JSON.stringify(bundle.descriptor)).not.toContain("hush");
    expect(bundle.descriptor.config.properties.token).toEqual({ type: "string", secret: true, minLength: 8 });
  });

  test.each([{ token: "hush" }, { pin: "hush-3" }, { servers: '[{"password": "hush"' }])(
    "stay out of the error for %o",
    async (bad) => {
      const { host } = await startHost({ config: { a: bad } });
      const bundle = await host.install({ name: "a", version: "1.0.0", config: schema });
      const error = await errorOf(() => bundle.start());
      expect(error.reason).toContain(Object.keys(bad)[0]);
      expect(inspect([error, bundle.config, host.explain("a")], { depth: 9 })).not.toContain("hush");
    },
  );

  test("keep their values when the masked config is saved", async () => {
    const { bundle, seen } = await configured(schema, values);
    const before = seen();
    await bundle.configure({ ...bundle.config, unset: "new" });
    expect(seen()).toEqual({ ...before, unset: "new" });
  });

  test("follow their entry when a list is reordered, shortened or edited", async () => {
    const { bundle, seen } = await configured(schema, values);
    await bundle.configure({ servers: bundle.config.servers.toReversed() });
    expect(seen().servers).toEqual(servers.toReversed());
    await bundle.configure({ servers: bundle.config.servers.slice(1) });
    expect(seen().servers).toEqual([servers[0]]);
    await bundle.configure({ servers: [{ host: "renamed", password: MASK }] });
    expect(seen().servers).toEqual([{ host: "renamed", password: "hush-a" }]);
    await bundle.configure({ servers: [{ host: "new", password: MASK }, ...bundle.config.servers] });
    expect(seen().servers).toEqual([{ host: "new" }, { host: "renamed", password: "hush-a" }]);
  });
});
