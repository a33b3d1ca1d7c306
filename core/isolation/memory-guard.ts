import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInThisContext } from "node:vm";
import { inspector, isDebugged } from "./inspector.js";
import { OUT_OF_MEMORY } from "./worker-data.js";

/** Buffers lie outside the heap that V8 limits. This many megabytes of them may be garbage yet to be collected. */
const BUFFER_SLACK = 128;

/**
 * At its heap limit, Node gives a worker 16 MB more in which to end, and aborts the whole process if the allocation at
 * hand is larger, as that of a growing array soon is. For a debugger, V8 instead quadruples the limit and pauses.
 */
export function guardHeap(): void {
  try {
    const session = new (inspector().Session)();
    session.connect();
    session.on("Debugger.paused", ({ params }) => {
      if (params.reason === "OOM") process.exit(OUT_OF_MEMORY);
    });
    session.post("Debugger.enable");
    session.post("Debugger.setSkipAllPauses", { skip: true });
    if (!isDebugged()) optimiseWasm();
  } catch {
    // Without an inspector, Node's own handling is all there is.
  }
}

/**
 * For a debugger, V8 also runs WebAssembly unoptimised, and only an intrinsic of its own turns that off alone. The flag
 * that allows intrinsics is the whole process's: it is set for this one line, and another worker may clear it meanwhile.
 */
function optimiseWasm(): void {
  const leaveDebugging = (): boolean => {
    try {
      return runInThisContext("%WasmLeaveDebugging(), true");
    } catch {
      return false;
    }
  };
  // The first try leaves the flag as it is, for a process that was started with it.
  for (let tries = 0, done = leaveDebugging(); !done && tries < 5; tries++) {
    setFlagsFromString("--allow-natives-syntax");
    done = leaveDebugging();
    setFlagsFromString("--no-allow-natives-syntax");
  }
}

export function checkBuffers(megabytes: number): void {
  if (getHeapStatistics().external_memory > (megabytes + BUFFER_SLACK) * 2 ** 20) process.exit(OUT_OF_MEMORY);
}
