// Stack traces, coverage tools and threads, on TypeScript whose compiled form looks nothing like its source.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { root } from "../../support/index.js";
import { project, resultOf, runnable, tsconfig } from "../../support/typescript.js";

const STYLES = [
  ["no tsconfig.json", {}],
  ["assigned fields", tsconfig({ target: "ES2020", experimentalDecorators: true, emitDecoratorMetadata: true })],
  ["standard decorators", tsconfig({ target: "ES2022" })],
];

const HELPERS = `export const places: string[] = [];
export const here = (..._: unknown[]) => places.push(/(\\d+:\\d+)\\)?$/.exec(new Error().stack.split("\\n")[2])[1]);
export const mark = (..._: unknown[]) => () => {};
export let changing = 0;
export const change = () => changing++;`;

test.each(STYLES)("a stack trace has the source's line and column, with %s", async (style, config) => {
  const run = `import { changing, here, mark, places } from "./helpers";
enum Kind { A, B }
@mark(${style === "standard decorators" ? "" : "here()"})
class Sample<T extends object = {}> {
  constructor(private readonly kind: Kind) {}
  static registry = new Map();
  @mark(${style === "standard decorators" ? "" : "() => {}, here()"})
  method(list: Array<T>, more?: number): unknown { return [changing as number, changing, here()]; }
  field = (): unknown => {
    return (this.kind satisfies Kind) + here();
  };
  last() { const typed: Map<string, number> = new Map<string, number>(); here(typed!); }
}
export default (): string[] => { const one = new Sample(Kind.A); one.method([]); one.field(); one.last(); here(); return places; };`;
  const expected = run
    .split("\n")
    .flatMap((line, index) => (line.includes("here(") ? `${index + 1}:${line.indexOf("here(") + 1}` : []));
  expect((await resultOf({ ...config, "helpers.ts": HELPERS, "run.ts": run })).sort()).toEqual(expected.sort());
});

describe("coverage marks the lines that did not run", () => {
  const run = `import { change, changing, mark } from "./helpers";

interface Options {
  readonly isLoud?: boolean;
}

enum Kind {
  Small,
  Large,
}

@mark()
export class Sample {
  @mark()
  size: Kind = Kind.Small;

  constructor(private readonly options: Options) {}

  @mark()
  used(): number {
    if (this.options.isLoud) {
      change(); // unused
      return changing + changing; // unused
    }
    return changing;
  }

  unused(): string {
    const text = String(this.size); // unused
    return text; // unused
  }

  callback = (): void => {
    change(); // unused
  };
}

export default function (): number {
  const sample = new Sample({});
  return sample.used();
}
`;
  const USE = `const host = (await import("bundlehost")).createHost({ bundles: ["a"], cache: false });
    await host.start(); host.services.get("run")(); await host.stop();`;
  const bin = (path) => join(root, "node_modules", path);
  const TOOLS = {
    c8: [bin("c8/bin/c8.js"), "--reporter=lcovonly", process.execPath, "use.mjs"],
    "node --test": [
      "--test",
      "--experimental-test-coverage",
      "--test-reporter=lcov",
      "--test-reporter-destination=coverage/lcov.info",
      "use.mjs",
    ],
    vitest: [bin("vitest/vitest.mjs"), "run", "--coverage.enabled", "--coverage.reporter=lcovonly"],
  };

  // Vite compiles decorators only where tsconfig.json asks for experimental ones.
  test.each(
    Object.keys(TOOLS).flatMap((tool) =>
      STYLES.slice(tool === "vitest" ? 1 : 0, tool === "vitest" ? 2 : 3).map(([style, config]) => [
        tool,
        style,
        config,
      ]),
    ),
  )("in %s, with %s", async (tool, _, config) => {
    const json = config["tsconfig.json"] && { "tsconfig.json": JSON.stringify(config["tsconfig.json"]) };
    const files = {
      ...runnable({ ...json, "helpers.ts": HELPERS, "run.ts": run }),
      "coverage/lcov.info": "",
      "use.mjs": USE,
      "use.test.mjs": `import { test } from "vitest"; test("use", async () => { ${USE} });`,
      "vitest.config.mjs": "export default { test: { server: { deps: { external: [/\\/dist\\//] } } } };",
    };
    const folder = project(files, ["vitest", "@vitest/coverage-v8"]);
    await promisify(execFile)(process.execPath, TOOLS[tool], { cwd: folder, env: { PATH: process.env.PATH } });
    const record = readFileSync(join(folder, "coverage/lcov.info"), "utf8")
      .split("SF:")
      .find((one) => one.startsWith("a/run.ts"));
    const lines = run.split("\n");
    // Tools differ on the lines that open and close a block.
    const marked = [...record.matchAll(/^DA:(\d+),0$/gm)]
      .map(([, line]) => lines[line - 1])
      .filter((line) => !/(\{|\};?|^)$/.test(line));
    expect(marked).toEqual(lines.filter((line) => line.endsWith("// unused")));
  });
});

test("a thread runs a TypeScript file of the bundle, with its imports and data, and passes on its error", async () => {
  const files = {
    ...tsconfig({ paths: { "@/*": ["./*"] } }),
    "double.ts": "export enum Factor { Two = 2 }",
    "thread.ts": `import { parentPort, workerData } from "node:worker_threads"; import { Factor } from "@/double";
      if (!workerData) throw new RangeError("no data");
      parentPort!.postMessage(workerData * Factor.Two);`,
    "run.ts": `import { once } from "node:events"; import { Worker } from "node:worker_threads";
      const ask = (workerData?: number) => once(new Worker(new URL("./thread.ts", import.meta.url), { workerData }), "message");
      export default () => Promise.all([ask(21), ask().catch(String)]);`,
  };
  expect(await resultOf(files)).toEqual([[42], "RangeError: no data"]);
});
