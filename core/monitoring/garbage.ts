import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

let collect: (() => void) | undefined;

/** Runs a full collection now. */
export function collectGarbage(): void {
  collect ??= collector();
  collect();
}

/** Leaves V8's flags as they were: they decide on the globals of later threads, and on which cached code is valid. */
function collector(): () => void {
  const exposed = runInNewContext("globalThis.gc") as (() => void) | undefined;
  if (exposed) return exposed;
  setFlagsFromString("--expose-gc");
  const found = runInNewContext("gc") as () => void;
  setFlagsFromString("--no-expose-gc");
  return found;
}

export function stillReferredTo(what: string): string {
  return `something still refers to ${what}, which keeps it in memory`;
}
