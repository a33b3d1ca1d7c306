import { existsSync, writeSync } from "node:fs";
import { inspect } from "node:util";
import type * as Wasi from "node:wasi";
import { isMainThread } from "node:worker_threads";
import { lazyLibrary } from "../files/lazy.js";

/** A worker that the process must not leave behind. */
export interface Ending {
  /** Ends it and its processes. Yields the milliseconds to wait before the next step, and gives whether it has gone. */
  endAtExit(): Generator<number, boolean>;
}

// Node's types leave it out.
declare const WebAssembly: { Memory: new (size: { initial: number }) => object };

const wasi = lazyLibrary<typeof Wasi>("node:wasi");
const workers = new Set<Ending>();
let fatal: { readonly error: unknown } | undefined;

/** Gives the undo. The process has our listeners only while it has a worker. */
export function endWithProcess(worker: Ending): () => void {
  if (workers.size === 0) process.on("exit", exiting).on("uncaughtExceptionMonitor", noteUncaught);
  workers.add(worker);
  return () => {
    workers.delete(worker);
    if (workers.size === 0) process.off("exit", exiting).off("uncaughtExceptionMonitor", noteUncaught);
  };
}

/** If the process outlives this tick, somebody has handled the error. */
function noteUncaught(error: unknown): void {
  fatal = { error };
  process.nextTick(() => {
    fatal = undefined;
  });
}

function exiting(code: number): void {
  const endings = new Set([...workers].map((worker) => worker.endAtExit()));
  const never = new Int32Array(new SharedArrayBuffer(4));
  let isStuck = false;
  while (endings.size > 0) {
    let pause = 0;
    for (const ending of endings) {
      const step = ending.next();
      if (step.done) {
        endings.delete(ending);
        isStuck ||= !step.value;
      } else pause = Math.max(pause, step.value);
    }
    Atomics.wait(never, 0, 0, pause);
  }
  if (!isStuck || !isMainThread) return;
  const listeners = process.listeners("exit");
  try {
    for (const listener of listeners.slice(listeners.indexOf(exiting) + 1)) listener.call(process, code);
  } finally {
    // Node would print this after the listeners.
    if (fatal) writeSync(2, `${inspect(fatal.error)}\n`);
    exitWithoutJoining(Number(process.exitCode ?? code));
  }
}

/** After its exit listeners, Node waits for every thread, and so for ever for one that is stuck. */
function exitWithoutJoining(code: number): void {
  // Replacing the program also ends a call that is stuck in libuv's pool of threads. It came with Node 22.15.
  const { execve } = process as { execve?: (file: string, args: string[], env: object) => never };
  if (execve && existsSync("/bin/sh")) execve("/bin/sh", ["sh", "-c", `exit ${code & 255}`], {});
  // WASI's exit is that of C, which waits for libuv's pool and for no worker.
  const system = new (wasi().WASI)({ version: "preview1", returnOnExit: false });
  system.initialize({ exports: { memory: new WebAssembly.Memory({ initial: 0 }) } });
  system.wasiImport.proc_exit(code);
}
