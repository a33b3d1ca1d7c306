import type * as V8 from "node:v8";
import { type CompileFunctionOptions, compileFunction } from "node:vm";
import { lazyLibrary } from "../../files/lazy.js";

const v8 = lazyLibrary<typeof V8>("node:v8");

/** From Node 22 on, V8's compilation cache keeps the source of every compiled function long after its last use. */
const V8_CACHES_FUNCTIONS = Number.parseInt(process.versions.v8, 10) >= 12;

/** As `vm.compileFunction`, but the code is freed with the function. */
export function compileCollectable(code: string, parameters: string[] = [], options?: CompileFunctionOptions): unknown {
  if (!V8_CACHES_FUNCTIONS) return compileFunction(code, parameters, options);
  // The flag is the only way past that cache.
  v8().setFlagsFromString("--no-compilation-cache");
  try {
    return compileFunction(code, parameters, options);
  } finally {
    v8().setFlagsFromString("--compilation-cache");
  }
}
