import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { startHost, writeFiles } from "../../support/index.js";
import { bundleFiles, hostOf, providing } from "../../support/loader.js";
import { project, resultOf, runnable, tsconfig } from "../../support/typescript.js";

describe("paths and baseUrl", () => {
  test("lead to files, through extends, in a file with comments and a byte-order mark", async () => {
    const files = {
      "tsconfig.json": '\ufeff{ // ours\r\n "extends": "./config/base", }',
      "config/base.json": { compilerOptions: { baseUrl: "../src", paths: { "@/*": ["missing/*", "lib/*"] } } },
      "src/lib/one.ts": "export default 1;",
      "src/two/index.ts": "export default 2;",
      "run.ts":
        'import one from "@/one.js"; import two from "two"; export default () => [one, two, require("@/one").default];',
    };
    expect(await resultOf(files)).toEqual([1, 2, 1]);
  });

  test("give no copy of a bundle that is not required", async () => {
    const config = JSON.stringify({ compilerOptions: { paths: { "acme.lib": ["../acme.lib/api.ts"] } } });
    const { errors } = await hostOf({
      ...bundleFiles("acme.lib", { "api.ts": "export const n = 1;" }),
      ...bundleFiles("acme.a", {
        "tsconfig.json": config,
        "main.ts": `import { n } from "acme.lib";${providing("n")}`,
      }),
    });
    expect(errors).toMatchObject([{ code: "IMPORT_NOT_REQUIRED" }]);
  });

  test("lose to a required bundle and to the host's modules", async () => {
    const paths = { "acme.lib": ["./wrong.ts"], bundlehost: ["./wrong.ts"], path: ["./wrong.ts"] };
    const main = 'import { n } from "acme.lib"; import { createHost } from "bundlehost"; import { sep } from "path";';
    const { host } = await hostOf({
      ...bundleFiles("acme.lib", { "api.ts": "export const n = 1;" }),
      ...bundleFiles(
        "acme.a",
        {
          "tsconfig.json": JSON.stringify({ compilerOptions: { paths } }),
          "wrong.ts": "export const n = 0, createHost = 0, sep = 0;",
          "main.ts": main + providing("[n, typeof createHost, typeof sep]"),
        },
        'requires: { acme.lib: "*" }',
      ),
    });
    expect(host.services.get("result")).toEqual([1, "function", "string"]);
  });
});

describe("class fields", () => {
  const run = `class Base { name = "base"; set size(value: number) { log.push(value); } }
    const log: number[] = [];
    class Derived extends Base { name!: string; size = 1; late = { sum: [this.given].map((n) => n + 1) }; constructor(private given: number) { super(); } }
    export default () => { const { name, late } = new Derived(2); return [name, log, late.sum]; };`;

  test.each([{ target: "ES2020" }, { target: "ESNext", useDefineForClassFields: false }])(
    "are assigned with %j",
    async (options) => {
      expect(await resultOf({ ...tsconfig(options), "run.ts": run })).toEqual(["base", [1], [3]]);
    },
  );

  test("are defined from ES2022 on", async () => {
    const [name, log] = await resultOf({ ...tsconfig({ target: "ES2022" }), "run.ts": run });
    expect([name, log]).toEqual([undefined, []]);
  });

  test("keep their values where these span lines, in a mixin, and for an instance that the class makes itself", async () => {
    const code = `class Lines { list =
        [
          String(1),
        ];
        map = {
          a: String(2),
        }; }
      const mixin = (n: number) => class { value = String(n); };
      class Single { static instance = new Single(); value = String(5); }
      const [Three, Four] = [mixin(3), mixin(4)];
      export default () => [new Lines(), new Three().value, new Four().value, Single.instance.value];`;
    const result = await resultOf({ ...tsconfig({ target: "ES2020" }), "run.ts": code });
    expect(result).toEqual([{ list: ["1"], map: { a: "2" } }, "3", "4", "5"]);
  });
});

test.each([
  [{ jsx: "react", jsxFactory: "h", jsxFragmentFactory: "Frag" }, 'import { h, Frag } from "./h";'],
  [{ jsx: "react-jsx", jsxImportSource: "own", paths: { "own/*": ["./h.ts"] } }, ""],
])("JSX follows %j", async (options, head) => {
  const h = 'export const Frag = "frag", Fragment = Frag, h = (tag) => tag, jsx = h;';
  const files = { ...tsconfig(options), "h.ts": h, "run.tsx": `${head} export default () => [<b />, <></>];` };
  expect(await resultOf(files)).toEqual(["b", "frag"]);
});

describe("which one applies", () => {
  const run = 'class A { x!: number } export default () => "x" in new A();';
  const old = (more) => JSON.stringify({ compilerOptions: { target: "ES2020" }, ...more });

  test.each([
    ["the app's, if it includes the bundle", { include: ["a"] }, false],
    ["none, if the app's leaves the bundle out", { include: ["src"] }, true],
  ])("%s", async (_, more, isDefined) => {
    const folder = project({ "tsconfig.json": old(more), ...runnable({ "run.ts": run }) });
    const { host } = await startHost({ bundles: [join(folder, "a")], cache: false });
    expect(host.services.get("run")()).toBe(isDefined);
  });

  test("the app's does not decide a bundle's decorators unless it names its files", async () => {
    const code =
      "let kind; const note = (_, key) => void (kind = typeof key); class A { @note m() {} } export default () => kind;";
    const kindWith = async (config) => {
      const folder = project({ "tsconfig.json": config, ...runnable({ "run.ts": code }) });
      return (await startHost({ bundles: [join(folder, "a")], cache: false })).host.services.get("run")();
    };
    expect([await kindWith("{}"), await kindWith('{ "include": ["a"] }')]).toEqual(["string", "object"]);
  });

  test("an edit of it takes effect, with the cache on", async () => {
    const folder = project({
      "base.json": old(),
      ...runnable({ "run.ts": run, "tsconfig.json": '{ "extends": "../base.json" }' }),
    });
    const { host } = await startHost({ bundles: [join(folder, "a")], cache: join(folder, "cache"), watch: true });
    expect(host.services.get("run")()).toBe(false);
    writeFiles(folder, { "base.json": "{}" });
    await host.settled();
    expect(host.services.get("run")()).toBe(true);
  });

  test.each([
    [
      "extends what is not installed",
      '{ "extends": "@tsconfig/absent", "compilerOptions": { "target": "es5" } }',
      /tsconfig\.json .*@tsconfig\/absent/,
    ],
    ["has a mistake", '{ "compilerOptions": { "target": "es5" }\n "include": [] }', /tsconfig\.json:2:2 /],
  ])("one that %s gets a warning, and the rest of it applies", async (_, text, warning) => {
    const warnings = [];
    expect(await resultOf({ "tsconfig.json": text, "run.ts": run }, { warnings })).toBe(false);
    expect(warnings).toEqual([expect.stringMatching(warning)]);
  });
});

describe("decorators", () => {
  test.each([
    ["a tsconfig.json", tsconfig({ target: "ES2022" })],
    ["none", {}],
  ])("a MobX store with standard ones reacts, with %s", async (_, config) => {
    const run = `import { action, autorun, computed, observable } from "mobx";
      class Store {
        @observable accessor items: string[] = Array.of();
        @computed get count() { return this.items.length; }
        @action add(item: string) { this.items.push(item); }
      }
      export default () => { const store = new Store(), seen = []; autorun(() => seen.push(store.count)); store.add("a"); return [Store.name, seen]; };`;
    expect(await resultOf({ ...config, "run.ts": run }, { packages: ["mobx"] })).toEqual(["Store", [0, 1]]);
  });

  const experimental = tsconfig({ experimentalDecorators: true, emitDecoratorMetadata: true });

  test("metadata is tsc's for classes that name each other, enums and types", async () => {
    const head = 'import "reflect-metadata"; const mark = (..._: unknown[]) => {};';
    const files = {
      ...experimental,
      "node_modules/only-types/package.json": { types: "index.d.ts" },
      "node_modules/only-types/index.d.ts": "export interface Given {}",
      "shapes.d.ts": "export interface Declared {}",
      "kinds.ts": 'export enum Size { S, M } export enum Colour { Red = "red" } export interface Shape {}',
      "user.ts": `import { Post } from "./post"; ${head} export class User { @mark post: Post; }`,
      "post.ts": `import { User } from "./user"; ${head} export class Post { @mark user: User; }`,
      "run.ts": `import { User } from "./user"; import { Post } from "./post"; import { Size, Colour, Shape } from "./kinds";
        import { Given } from "only-types"; import { Declared } from "./shapes"; ${head}
        class All { @mark all(a: Size, b: Colour, c: Shape, d: Given, e: Declared, f: User) {} }
        const type = (owner, key) => Reflect.getMetadata("design:type", owner.prototype, key)?.name;
        export default () => [Reflect.getMetadata("design:paramtypes", All.prototype, "all").map((one) => one.name), type(User, "post"), type(Post, "user")];`,
    };
    expect(await resultOf(files)).toEqual([
      ["Number", "String", "Object", "Object", "Object", "User"],
      "Post",
      undefined,
    ]);
  });

  test("experimental ones run in tsc's order, and see the class that replaces theirs", async () => {
    const run = `const log = [];
      const note = (name, read?) => (log.push(name), (..._: unknown[]) => void log.push(read ?? name + "!"));
      const replace = (type) => class Replaced extends type {};
      @replace @note("class") class A { @note("one", () => A.name) one; static early = log.push("static"); @note("two") two() {} }
      export default () => log.map((entry) => (typeof entry === "function" ? entry() : entry));`;
    expect(await resultOf({ ...experimental, "run.ts": run })).toEqual([
      "static",
      "one",
      "Replaced",
      "two",
      "two!",
      "class",
      "class!",
    ]);
  });

  test.each([
    ["none", undefined],
    ["an empty one", {}],
    ["one without metadata", { experimentalDecorators: true }],
    ["one for standard decorators", { target: "ESNext", strict: true, verbatimModuleSyntax: true }],
  ])("ours and tsyringe's work with any tsconfig.json: %s", async (_, compilerOptions) => {
    const main = `import { component } from "bundlehost"; import { inject, injectable } from "tsyringe"; import { Clock } from "./clock";
      @injectable() class Helper { constructor(@inject("greeting") readonly text: string) {} }
      @component({ provides: "result" }) export class Greeter { constructor(readonly helper: Helper, readonly clock: Clock) {} }
      export const start = ({ services }) => void services.register("greeting", "hello");`;
    const clock =
      'import { injectable } from "tsyringe"; class Tick { n = 1; } @injectable() export class Clock { constructor(readonly tick: Tick) {} }';
    const config = compilerOptions && { "tsconfig.json": JSON.stringify({ compilerOptions }) };
    const { host, errors } = await hostOf(bundleFiles("acme.a", { "main.ts": main, "clock.ts": clock, ...config }));
    expect(errors).toEqual([]);
    expect(host.services.get("result")).toMatchObject({ helper: { text: "hello" }, clock: { tick: { n: 1 } } });
  });
});
