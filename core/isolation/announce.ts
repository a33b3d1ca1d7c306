import type { ChildProcess } from "node:child_process";
import { subscribe } from "node:diagnostics_channel";
import { readlinkSync } from "node:fs";
import type { ChildNotice, WorkerData } from "./worker-data.js";

type Spawning = ChildProcess & { spawn(options: unknown): unknown };

/** Tells the host, from within a worker, what it needs to end the worker's processes without the worker's help. */
export function announceChildren({ children, systemId }: WorkerData): void {
  Atomics.store(systemId, 0, ownSystemId());
  subscribe("child_process", (message) => {
    const child = (message as { process: Spawning }).process;
    const { spawn } = child;
    // The "spawn" event comes a tick later, and the worker may crash or hang before that.
    child.spawn = (options) => {
      const result = spawn.call(child, options);
      const { pid } = child;
      if (pid === undefined) return result;
      children.postMessage({ pid, ended: false } satisfies ChildNotice);
      child.once("exit", () => children.postMessage({ pid, ended: true } satisfies ChildNotice));
      return result;
    };
  });
}

function ownSystemId(): number {
  try {
    const [pid, , thread] = readlinkSync("/proc/thread-self").split("/");
    return Number(pid) === process.pid ? Number(thread) : 0;
  } catch {
    return 0;
  }
}
