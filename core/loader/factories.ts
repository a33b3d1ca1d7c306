import { constants } from "node:vm";
import { messageOf } from "../errors/bundle-error.js";
import { assemble, type Linkage } from "./compiler/assemble.js";
import { compileCollectable } from "./compiler/compile-function.js";
import type { Compiled } from "./compiler/types.js";
import { reportCoverageOf } from "./coverage/tools.js";
import { syntaxError } from "./errors.js";

/** The function that `assemble` describes. */
export type Factory = (...values: unknown[]) => unknown;

/** By linkage. All the revisions of a source share them. */
const factories = new WeakMap<Compiled, Map<string, Factory>>();

/** Has V8 compile a file's code, once for each way in which it is linked. */
export function factoryOf(bundle: string, file: string, compiled: Compiled, linkage: Linkage): Factory {
  const key = `${linkage.isEarly} ${linkage.live.map(Number).join("")}`;
  const known = factories.get(compiled) ?? new Map<string, Factory>();
  let factory = known.get(key);
  if (factory) return factory;
  const { parameters, body } = assemble(compiled, linkage);
  reportCoverageOf(file, body);
  try {
    factory = compileCollectable(body, parameters, {
      filename: file,
      lineOffset: -1,
      // For an `import()` in code that the file evaluates.
      importModuleDynamically: compiled.evaluates ? constants.USE_MAIN_CONTEXT_DEFAULT_LOADER : undefined,
    }) as Factory;
  } catch (error) {
    // Syntax that oxc passes on and this version of Node lacks. The stack begins with the place.
    const line = Number(/:(\d+)\n/.exec(String((error as Error).stack))?.[1]) || undefined;
    throw syntaxError(bundle, { file, line }, messageOf(error));
  }
  factories.set(compiled, known.set(key, factory));
  return factory;
}
