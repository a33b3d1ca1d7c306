import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import type { Profiler } from "node:inspector";
import type * as Inspector from "node:inspector/promises";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type * as V8 from "node:v8";
import type * as Threads from "node:worker_threads";
import { displayPath, messageOf } from "../../errors/bundle-error.js";
import { lazyLibrary } from "../../files/lazy.js";
import { moveSync } from "../../files/whole-file.js";
import { originsIn } from "../compiler/source-map.js";
import { countsIn, inSource, lineStartsIn, noteScript } from "./scripts.js";

type Coverage = Profiler.TakePreciseCoverageReturnType;

/** What we rely on of the state that vitest keeps in each of its workers. */
interface VitestWorker {
  readonly config?: { readonly coverage?: { readonly enabled?: boolean } };
  readonly environment: { readonly name: string; readonly viteEnvironment?: string };
  readonly rpc: {
    fetch(
      url: string,
      importer: undefined,
      environment: string,
      options: object,
    ): Promise<{ code?: string; tmp?: string }>;
  };
}

const v8 = lazyLibrary<typeof V8>("node:v8");
const threads = lazyLibrary<typeof Threads>("node:worker_threads");
const inspector = lazyLibrary<typeof Inspector>("node:inspector/promises");

/** Set by c8 and `node --test`. */
const FOLDER = process.env.NODE_V8_COVERAGE && resolve(process.env.NODE_V8_COVERAGE);
let isHooked = false;

/** If a coverage tool is at work, sees to it that the tool gets the places which it expects for this code. */
export function reportCoverageOf(file: string, code: string): void {
  const vitest = Reflect.get(globalThis, "__vitest_worker__") as VitestWorker | undefined;
  const isForVitest = vitest?.config?.coverage?.enabled === true;
  if (!FOLDER && !isForVitest) return;
  noteScript(file, code);
  if (isHooked) return;
  isHooked = true;
  if (FOLDER) process.on("exit", writeCoverage);
  if (isForVitest) hookIntoVitest(vitest);
}

/** Has Node write this thread's coverage so far, and corrects the file. Node writes whatever follows by itself. */
export function writeCoverage(): void {
  if (!FOLDER || !isHooked) return;
  const own = new RegExp(`^coverage-${process.pid}-(\\d+)-${threads().threadId}\\.json$`);
  v8().takeCoverage();
  for (const name of readdirSync(FOLDER).filter((one) => own.test(one))) {
    const file = join(FOLDER, name);
    const coverage = JSON.parse(readFileSync(file, "utf8")) as Coverage;
    coverage.result = coverage.result.flatMap((script) => {
      const starts = lineStartsIn(script);
      try {
        return starts ? inSource(script, starts) : script;
      } catch {
        // The file has gone, and no tool could show it.
        return [];
      }
    });
    writeFileSync(file, JSON.stringify(coverage));
    // Node's next file could get the same name, and ours must not be corrected twice.
    moveSync(
      file,
      file.replace(/\d+\.json$/, (ending) => `99999${ending}`),
    );
  }
}

/** Vitest takes the offsets to be those of the code that Vite makes of the file. */
function hookIntoVitest(vitest: VitestWorker): void {
  const { prototype } = inspector().Session;
  const post = prototype.post as (this: unknown, ...args: unknown[]) => Promise<Coverage>;
  const corrected = async (coverage: Coverage): Promise<Coverage> => {
    const scripts = await Promise.all(coverage.result.map((script) => inViteCode(script, vitest)));
    return { ...coverage, result: scripts.flat() };
  };
  prototype.post = function (this: unknown, ...args: unknown[]): Promise<Coverage> {
    const answer = post.apply(this, args);
    return args[0] === "Profiler.takePreciseCoverage" ? answer.then(corrected) : answer;
  } as typeof prototype.post;
}

async function inViteCode(
  script: Profiler.ScriptCoverage,
  { rpc, environment }: VitestWorker,
): Promise<Profiler.ScriptCoverage[]> {
  const starts = lineStartsIn(script);
  if (!starts) return [script];
  const file = fileURLToPath(script.url);
  try {
    const fetched = await rpc.fetch(file, undefined, environment.viteEnvironment ?? environment.name, {});
    const code = fetched.code ?? (fetched.tmp === undefined ? "" : readFileSync(fetched.tmp, "utf8"));
    const map = /sourceMappingURL=data:[^,]*base64,([\w+/=]*)\s*(?:\/\/.*\s*)*$/.exec(code)?.[1];
    if (map === undefined) throw new Error("vitest gave no source map for it");
    const origins = [
      ...originsIn(code, (JSON.parse(Buffer.from(map, "base64").toString()) as { mappings: string }).mappings),
    ];
    const countAt = countsIn(script, starts);
    const ranges = [{ startOffset: 0, endOffset: code.length, count: script.functions[0]?.ranges[0]?.count ?? 0 }];
    for (const [index, [startOffset, origin]] of origins.entries()) {
      const [count, endOffset] = [countAt(origin), origins[index + 1]?.[0] ?? code.length - 1];
      const last = ranges.at(-1) as Profiler.CoverageRange;
      if (index > 0 && last.count === count) last.endOffset = endOffset;
      else ranges.push({ startOffset, endOffset, count });
    }
    return [{ ...script, functions: [{ functionName: "", isBlockCoverage: true, ranges }] }];
  } catch (error) {
    process.emitWarning(`${displayPath(file)} is left out of the coverage: ${messageOf(error)}; c8 can measure it`);
    return [];
  }
}
