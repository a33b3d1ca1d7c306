import "reflect-metadata";
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { inject } from "bundlehost";
import { container as global, injectable, instanceCachingFactory, Lifecycle } from "tsyringe";
import { expect, test } from "vitest";
import { startStage, traced } from "../../support/components.js";
import { root, tempFolder } from "../../support/index.js";

const disposable = (name, trace) =>
  class {
    dispose() {
      trace.push(name);
    }
  };

test("components inject from the app's container, and from no other", async () => {
  const container = global.createChildContainer();
  const key = Symbol("key");
  class Pool {}
  container.registerSingleton(Pool).registerInstance("url", "pg://").registerInstance(key, 7);
  container.register("hook", { useValue: 1 }).register("hook", { useValue: 2 });
  const needs = [Pool, "url", key, inject("hook", { many: true }), inject(Symbol("absent"), { optional: true })];
  const { host, run } = await startStage({ container });
  await run("app", { components: [traced("User", [], { provides: "user", inject: needs })] });
  expect(host.services.get("user").args).toEqual([expect.any(Pool), "pg://", 7, [1, 2], undefined]);
  expect(host.services.get("user").args[0]).toBe(container.resolve(Pool));

  global.registerInstance("global only", 1);
  const other = await startStage();
  await other.run("app", { components: [traced("User", [], { provides: "user", inject: ["global only"] })] });
  expect(other.host.services.find("user")).toBeUndefined();
});

test("what the app shares is disposed by the app, not by the bundle that first resolved it", async () => {
  const trace = [];
  const [Single, Nested, Cached] = ["single", "nested", "cached"].map((name) => disposable(name, trace));
  class Transient extends disposable("transient", trace) {}
  Reflect.defineMetadata("design:paramtypes", [Nested], Transient);
  injectable()(Transient);
  const container = global.createChildContainer();
  container.registerSingleton(Single).registerSingleton(Nested).register(Transient, Transient);
  container.register("cached", { useFactory: instanceCachingFactory((each) => each.resolve(Cached)) });
  container.register("value", { useValue: new (disposable("value", trace))() });
  container.register("scoped", disposable("scoped", trace), { lifecycle: Lifecycle.ContainerScoped });

  const { run } = await startStage({ container });
  const options = { inject: ["scoped", Single, Transient, "cached", "value"] };
  const bundle = await run("app", { components: [traced("A", [], options), traced("B", [], options)] });
  await bundle.stop();
  expect(trace.splice(0)).toEqual(["transient", "transient", "scoped"]);
  await container.dispose();
  expect(trace).toEqual(["single", "nested", "cached"]);
});

test("a bundle's container is its own, and disposes factories' objects and values too, but no service", async () => {
  const trace = [];
  const make = (name) => new (disposable(name, trace))();
  class Setup {
    static component = { provides: "setup", inject: [inject.container, "service"] };
    constructor(container, service) {
      this.container = container;
      container.register("value", { useValue: make("value") });
      container.register("made", { useFactory: () => make("made") });
      container.register("borrowed", { useValue: service });
    }
  }
  const { host, run, provide } = await startStage();
  await provide("provider", "service", make("service"));
  const bundle = await run("app", { components: [traced("User", trace, { inject: ["made", "borrowed"] }), Setup] });
  await run("stranger", { components: [traced("Stranger", trace, { inject: ["value"] })] });
  const { container } = host.services.get("setup");
  await bundle.stop();
  expect(trace).toEqual(["+User", "-User", "made", "value"]);
  expect(() => container.resolve("value")).toThrow("disposed");
});

test("a service that has gone is not injected again, and plain classes go with the component", async () => {
  const trace = [];
  class Helper {
    static component = { inject: ["db"] };
    constructor(db) {
      this.db = db;
    }
    async [Symbol.asyncDispose]() {
      trace.push(`helper of ${this.db}`);
    }
  }
  const { host, run, provide } = await startStage();
  await run("app", { components: [traced("User", trace, { provides: "user", inject: [Helper] })] });
  await (await provide("old", "db", "old")).uninstall();
  expect(trace).toEqual(["+User", "-User", "helper of old"]);
  await provide("new", "db", "new");
  expect(host.services.get("user").args[0].db).toBe("new");
});

test("tsyringe is loaded only for components, and keeps no replaced revision", async () => {
  const folder = tempFolder({
    "bundle.yaml": "name: app\nversion: 1.0.0\nactivator: ./main.ts\n",
    "main.ts": `import { component } from "bundlehost";
      import { injectable, singleton } from "tsyringe";
      @singleton() class Shared { dispose() {} }
      @injectable() class Helper { constructor(readonly shared: Shared) {} }
      @component() export class Main { constructor(readonly helper: Helper) {} }
      globalThis.classes.push(...[Shared, Helper, Main].map((each) => new WeakRef(each)));`,
  });
  const program = `import { createRequire } from "node:module";
    import { createHost } from "bundlehost";
    const require = createRequire(process.cwd() + "/");
    await (await createHost().install({ name: "plain", version: "1.0.0", activator: { start() {} } })).start();
    const loaded = Object.keys(require.cache).filter((file) => /tsyringe|reflect-metadata/.test(file));
    require("reflect-metadata");
    globalThis.classes = [];
    const host = createHost({ container: require("tsyringe").container, cache: false });
    const bundle = await host.install(${JSON.stringify(folder)});
    await bundle.start();
    for (let round = 0; round < 10; round++) await bundle.update();
    await new Promise(setImmediate);
    gc();
    console.log(JSON.stringify({ loaded, made: classes.length, kept: classes.filter((each) => each.deref()).length }));`;
  const args = ["--expose-gc", "--input-type=module", "-e", program];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: root });
  expect(JSON.parse(stdout)).toEqual({ loaded: [], made: 33, kept: 3 });
});
