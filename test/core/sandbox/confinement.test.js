import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { root, startHost, tempFolder, writeFiles } from "../../support/index.js";
import { withCode } from "../../support/loader.js";
import { probed, recordingLogger, sandboxHost, stranger } from "../../support/sandbox.js";

const answering = (expression, imports = "") =>
  `${imports}\nexport default { async start({ services }) { const value = ${expression}; services.register("answer", () => value); } };`;
const ANSWERS = { services: { provides: ["answer"] } };
const grants = { "acme.s": { provides: ["answer"] } };
const answer = (host) => host.services.use("answer", (service) => service());

describe("what plugins expect", () => {
  test("the globals", async () => {
    const lines = [];
    const { run } = await probed({}, {}, { logger: recordingLogger(lines) });
    const found = await run(async () => {
      const url = new URL("../b?x=1#c", "https://Example.org/a/é/d");
      url.searchParams.append("y", "a b");
      const { signal } = new AbortController();
      console.log("%s of", 2, { list: [1] });
      return {
        url: url.href,
        text: new TextDecoder().decode(new TextEncoder().encode("é😀")),
        clone: structuredClone(new Map([[1, [2]]])),
        uuid: crypto.randomUUID(),
        timer: await new Promise((resolve) => setTimeout(resolve, 1, "fired")),
        aborted: [signal.aborted, AbortSignal.abort().aborted],
      };
    });
    expect(found).toEqual({
      url: "https://example.org/a/b?x=1&y=a+b#c",
      text: "é😀",
      clone: new Map([[1, [2]]]),
      uuid: expect.stringMatching(/^[\da-f]{8}-[\da-f]{4}-4/),
      timer: "fired",
      aborted: [false, true],
    });
    expect(lines).toContainEqual({ level: "info", bundle: "acme.probe", message: "2 of { list: [ 1 ] }" });
  });

  test("zod, lodash and marked", async () => {
    const main = answering(
      `[z.object({ n: z.number().min(3) }).safeParse({ n: 1 }).error.issues[0].code,
        _.groupBy([1.1, 2.1, 1.5], Math.floor), await marked.parse("# a *b*")]`,
      'import { z } from "zod"; import _ from "lodash"; import { marked } from "marked";',
    );
    const folder = tempFolder(stranger("acme.s", main, ANSWERS));
    for (const name of ["zod", "lodash", "marked"])
      cpSync(join(root, "node_modules", name), join(folder, "community/acme.s/node_modules", name), {
        recursive: true,
      });
    const { host, errors } = await startHost({ sandboxed: [join(folder, "community")], grants, cache: false });
    expect(errors).toEqual([]);
    expect(await answer(host)).toEqual(["too_small", { 1: [1.1, 1.5], 2: [2.1] }, "<h1>a <em>b</em></h1>\n"]);
  });

  test("TypeScript, JSON, CommonJS and components", async () => {
    const files = {
      "main.ts": `import { component, inject } from "bundlehost";
        import data from "./data.json";
        import { Unit } from "./unit.js";
        @component({ provides: "answer" })
        export class Answer {
          constructor(@inject("clock") private clock: { now(): Promise<number> }) {}
          async read() { return [await this.clock.now(), data.n, Unit.Metre, (await import("./old.cjs")).default.old]; }
        }`,
      "unit.ts": "export enum Unit { Metre = 'm' }",
      "data.json": '{ "n": 2 }',
      "old.cjs": "exports.old = require('./data.json').n + 1;",
    };
    const { host, errors } = await sandboxHost(
      stranger("acme.s", files, { ...ANSWERS, permissions: { services: ["clock"] } }),
    );
    host.services.register("clock", { now: () => 1 });
    await host.bundle("acme.s").grant();
    expect(await host.services.use("answer", (service) => service.read())).toEqual([1, 2, "m", 3]);
    expect(errors.map(({ code }) => code)).toEqual(["APPROVAL_NEEDED"]);
  });

  test("a slip is reported with its line", async () => {
    const { errors } = await sandboxHost(
      stranger("acme.s", "type T = 1;\nexport default { start() {\n  null.x;\n} };"),
    );
    expect(errors).toMatchObject([
      { code: "START_FAILED", location: { file: expect.stringMatching(/main.ts$/), line: 3 } },
    ]);
  });
});

describe("imports reach only its own files and packages", () => {
  test.each([
    ["node:fs", /the sandbox has none of Node's modules\n.*context.storage/],
    ["http", /use fetch/],
    ["../../secret.json", /out of the sandbox's reach/],
    ["../../absent.json", /out of the sandbox's reach/],
    ["./link.json", /a link out of the bundle does not count/],
    ["apps-own", /out of the sandbox's reach/],
    ["acme.api", /out of the sandbox's reach/],
    ["bundlehost/files", /out of the sandbox's reach/],
  ])("%s", async (specifier, message) => {
    const folder = tempFolder({
      ...stranger("acme.s", answering("secret", `import secret from "${specifier}";`), ANSWERS),
      "secret.json": '"secret"',
      "node_modules/apps-own/index.js": 'module.exports = "secret";',
      "trusted/api/bundle.yaml": "name: acme.api\nversion: 1.0.0\nexports: ./api.js",
      "trusted/api/api.js": 'export default "secret";',
    });
    symlinkSync(join(folder, "secret.json"), join(folder, "community/acme.s/link.json"));
    const { errors } = await startHost({
      bundles: [join(folder, "trusted")],
      sandboxed: [join(folder, "community")],
      grants,
      cache: false,
    });
    expect(errors).toMatchObject([{ message: expect.stringMatching(message), location: { line: 1 } }]);
  });
});

describe("the operator decides, not the manifest", () => {
  test("under sandboxed, no code of it runs in the host", async () => {
    const files = { "main.ts": answering("typeof process"), "api.ts": "globalThis.hasEscaped = true;" };
    const { host } = await sandboxHost(
      {
        ...stranger("acme.s", files, { ...ANSWERS, isolation: "none", exports: "./api.ts" }),
        "trusted/t/bundle.yaml": "name: t\nversion: 1.0.0\nactivator: ./main.js\nrequires: { acme.s: '*' }",
        "trusted/t/main.js": 'import "acme.s"; export default { start() {} };',
      },
      { grants },
    );
    expect(await answer(host)).toBe("undefined");
    expect(host.bundle("acme.s").descriptor.isolation).toBe("sandbox");
    expect(host.bundle("t").problem.message).toContain("acme.s, which is sandboxed");
    expect(globalThis.hasEscaped).toBeUndefined();
  });

  test.each([
    [{ fragmentHost: "t", activator: undefined }, /cannot be a fragment/],
    [{ extensions: { "t.point": [{ class: "./main.ts" }] } }, /cannot contribute extensions/],
    [{ name: "bundlehost.console" }, /kept for the shipped bundles/],
    [{ config: { patternProperties: { "^(a+)+$": {} } } }, /cannot have patternProperties/],
    [{ permissions: { fetch: ["https://*.example.org"] } }, /is not an origin/],
    [{ permissions: { services: ["*"] } }, /cannot be a permission/],
  ])("%j is refused", async (keys, message) => {
    const { host, errors } = await sandboxHost(stranger("acme.s", "export default { start() {} };", keys));
    expect(errors).toMatchObject([{ message: expect.stringMatching(message) }]);
    expect(host.bundles()).toEqual([]);
  });

  test("it cannot take a trusted bundle's name, with any version", async () => {
    const { host, errors } = await sandboxHost({
      ...stranger("acme.api", "export default { start() {} };", { version: "9.0.0" }),
      "trusted/api/bundle.yaml": "name: acme.api\nversion: 1.0.0",
    });
    expect(host.bundles().map(({ version }) => version)).toEqual(["1.0.0"]);
    expect(errors).toHaveLength(1);
  });

  test("a pattern in its schema cannot stall the host", async () => {
    const config = { properties: { word: { type: "string", pattern: "^(a+)+$", default: `${"a".repeat(60)}!` } } };
    const { errors } = await sandboxHost(stranger("acme.s", "export default { start() {} };", { config }));
    expect(errors).toMatchObject([{ bundle: "acme.s" }]);
  });

  test("its failure does not roll back the update of a trusted bundle", async () => {
    const main = `export default { async start({ services }) { if (await services.get("clock").isNew()) throw new Error("veto"); } };`;
    const clock = (isNew) => ({
      name: "clock",
      version: isNew ? "2.0.0" : "1.0.0",
      activator: { start: ({ services }) => void services.register("clock", { isNew: () => isNew }) },
    });
    const { host, errors } = await sandboxHost(stranger("acme.s", main, { services: { requires: ["clock"] } }), {
      grants: { "acme.s": { services: ["clock"] } },
    });
    const bundle = await host.install(clock(false));
    await bundle.start();
    await host.bundle("acme.s").start();
    await bundle.update(clock(true));
    expect(bundle.version).toBe("2.0.0");
    expect(withCode(errors.at(-1), "START_FAILED").bundle).toBe("acme.s");
  });
});

test("what was installed from under sandboxed is restored into the sandbox, also by a host that does not list it", async () => {
  const { host, folder, options } = await sandboxHost({}, { grants });
  writeFiles(folder, stranger("acme.s", answering("typeof process"), ANSWERS));
  await (await host.install(join(folder, "community/acme.s"))).start();
  await host.stop();

  const again = await startHost({ data: options.data, grants, cache: false });
  expect(await answer(again.host)).toBe("undefined");
  await again.host.bundle("acme.s").update();
  expect(await answer(again.host)).toBe("undefined");
});

test("a trusted bundle takes its name from a sandboxed one whose upgrade waits for approval", async () => {
  const main = answering("typeof process");
  const { host, folder } = await sandboxHost(stranger("acme.s", main, ANSWERS), { grants, watch: true });
  writeFiles(folder, stranger("acme.s", main, { ...ANSWERS, permissions: { storage: true } }));
  await host.settled();
  const manifest = JSON.stringify({ name: "acme.s", version: "1.0.0", activator: "./main.ts", ...ANSWERS });
  writeFiles(folder, { "trusted/s/bundle.yaml": manifest, "trusted/s/main.ts": main });
  await host.settled();
  expect(await answer(host)).toBe("object");
});
