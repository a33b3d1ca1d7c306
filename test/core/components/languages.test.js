import { component, inject } from "bundlehost";
import { transformSync } from "esbuild";
import { expect, test } from "vitest";
import { startStage, traced } from "../../support/components.js";
import { tempFolder } from "../../support/index.js";

const IMPORTS = `import { component, inject, token } from "bundlehost";
  const Clock = token("clock");
  class Style { mark = "!"; }`;
const BODY = `async greet() {
    this.log.info("greeting");
    return [this.config.greeting, await this.clock.now(), this.style.mark, this.names.length, this.absent].join(" ");
  }`;
const parameterDecorators = (style) => `${IMPORTS}
  @component({ provides: "greeter" })
  export class Greeter {
    constructor(@inject(Clock) private clock: { now(): number }, ${style} private style: Style,
      @inject.config private config: object, @inject.log private log: object,
      @inject("name", { many: true }) private names: string[], private absent = "default") {}
    ${BODY}
  }`;
const LIST = `{ provides: "greeter", inject: [Clock, Style, inject.config, inject.log, inject("name", { many: true })] }`;
const PLAIN = `constructor(clock, style, config, log, names, absent = "default") {
    Object.assign(this, { clock, style, config, log, names, absent });
  } ${BODY}`;
const esbuild = (source, experimentalDecorators) =>
  transformSync(source, {
    loader: "ts",
    target: "node20",
    tsconfigRaw: { compilerOptions: { experimentalDecorators } },
  }).code;

async function runFile(file, source, manifest = "") {
  const logged = [];
  const logger = (bound) => ({ info: () => logged.push(bound), child: (fields) => logger({ ...bound, ...fields }) });
  const stage = await startStage({ logger: logger({}), cache: false, config: { app: { greeting: "Hi" } } });
  const clock = await stage.provide("clock", "clock", { now: () => 1 });
  await stage.provide("name", "name", "Ann");
  const folder = tempFolder({
    "bundle.yaml": `name: app\nversion: 1.0.0\nactivator: ./${file}\nconfig: { type: object }\n${manifest}`,
    [file]: source,
  });
  await (await stage.host.install(folder)).start();
  return { ...stage, logged, clock };
}

test.each([
  ["TypeScript source", "main.ts", parameterDecorators("")],
  ["TypeScript source in a worker", "main.ts", parameterDecorators(""), "isolation: worker"],
  ["esbuild's legacy decorators", "main.js", esbuild(parameterDecorators("@inject(Style)"), true)],
  [
    "esbuild's standard decorators",
    "main.js",
    esbuild(`${IMPORTS} @component(${LIST}) export class Greeter {${PLAIN}}`),
  ],
  ["plain JavaScript", "main.js", `${IMPORTS} export default class Greeter { static component = ${LIST}; ${PLAIN} }`],
  [
    "CommonJS",
    "main.cjs",
    `${IMPORTS.replace(/import (.*) from (.*);/, "const $1 = require($2);")}
    module.exports = class Greeter { static component = ${LIST}; ${PLAIN} }`,
  ],
])("a component runs, and is rebound, from %s", async (_, file, source, manifest) => {
  const { host, logged, clock, errors } = await runFile(file, source, manifest);
  const greet = () => host.services.use("greeter", (greeter) => greeter.greet());
  expect(await greet()).toBe("Hi 1 ! 1 default");
  expect(logged).toEqual([{ bundle: "app", component: "Greeter" }]);
  const start = ({ services }) => services.register("clock", { now: () => 2 });
  await clock.update({ name: "clock", version: "2.0.0", activator: { start } });
  expect(await greet()).toBe("Hi 2 ! 1 default");
  await host.stop();
  expect(errors).toEqual([]);
});

test.each(["none", "worker"])("tsyringe's decorators and inherited constructors work (isolation %s)", async (mode) => {
  const source = `import { component } from "bundlehost";
    import { EventEmitter } from "node:events";
    import { inject, injectable, injectAll, singleton } from "tsyringe";
    @singleton() class Counter extends EventEmitter { count = 0; }
    @injectable() class Base {
      constructor(readonly counter: Counter, @injectAll("name") readonly names: string[]) { counter.count++; }
    }
    @component({ provides: "first" }) export class First extends Base {}
    @component({ provides: "second" }) export class Second {
      constructor(private base: Base, @inject("first") first: unknown, @inject("no", { isOptional: true }) no?: unknown) {}
      tell() { return [this.base.counter.count, ...this.base.names]; }
    }`;
  const { host } = await runFile("main.ts", source, `isolation: ${mode}`);
  expect(await host.services.get("second").tell()).toEqual([2, "Ann"]);
});

test.each([
  ["an interface", "main.ts", parameterDecorators("").replace("@inject(Clock)", ""), 1],
  ["a class without metadata", "main.js", esbuild(parameterDecorators(""), true), 2],
  [
    "a short list",
    "main.js",
    "export class Greeter { static component = { inject: ['clock'] }; constructor(a, b) {} }",
    2,
  ],
])("where a type cannot be known, the error says what to write: %s", async (_, file, source, position) => {
  await expect(runFile(file, source)).rejects.toMatchObject({
    code: "COMPONENT_TYPE_UNKNOWN",
    message: expect.stringMatching(
      new RegExp(`Greeter of app.*parameter ${position}.*@inject\\(.*static component`, "s"),
    ),
  });
});

test("an error in a component points at its line", async () => {
  const source = "export class A {\n static component = {};\n activate() { throw new Error('boom'); }\n}";
  await expect(runFile("main.js", source)).rejects.toThrow(/main\.js:3:\d+ {2}component A failed to activate/);
});

test.each([
  [{ provide: "a" }, "did you mean provides?"],
  [{ provides: undefined }, "provides is undefined"],
  [{ inject: "a" }, "inject is not an array"],
  [{ inject: [undefined] }, "parameter 1 asks for undefined"],
  [{ inject: [inject("a", { optinal: true })] }, "did you mean optional?"],
  [{ inject: [inject("a", "(a=1)")] }, "the options are filter"],
  [{ inject: [inject("a", { filter: "a=1)" })] }, "correct the filter"],
  [{ inject: [traced("Other", [], { provides: "other" })] }, "export that class"],
])("a mistaken declaration is refused: %j", async (options, words) => {
  const { run } = await startStage();
  await expect(run("app", { components: [traced("Wrong", [], options)] })).rejects.toMatchObject({
    code: "COMPONENT_INVALID",
    message: expect.stringContaining(words),
  });
});

test("a misplaced decorator says where it belongs", () => {
  expect(() => component(class {})).toThrow("write @component()");
  expect(() => inject("a")({}, "field")).toThrow("constructor's parameter");
});
