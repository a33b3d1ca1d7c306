import { fileURLToPath } from "node:url";
import type * as Threads from "node:worker_threads";
import { hostRequire, ownFile } from "../../files/installation.js";
import { fullPath } from "../../files/working-folder.js";

/** What a thread needs to load a bundle's file. */
export interface ThreadEntry {
  readonly bundle: string;
  readonly folder: string;
  readonly requires: readonly string[];
  readonly file: string;
}

/**
 * `node:worker_threads`, for a bundle. `entryFor` gives the bundle's file at a path, if only our loader can run it; a
 * `Worker` then starts that loader in place of Node's.
 */
export function workerThreads(entryFor: (path: string) => ThreadEntry | undefined): object {
  const threads = hostRequire("node:worker_threads") as typeof Threads;
  class Worker extends threads.Worker {
    constructor(script: string | URL, options?: Threads.WorkerOptions) {
      const isFile = !options?.eval && (typeof script === "string" || script?.protocol === "file:");
      const entry = isFile
        ? entryFor(typeof script === "string" ? fullPath(script) : fileURLToPath(script))
        : undefined;
      const loader = JSON.stringify(entry && ownFile("thread.js", entry.bundle));
      const code = `import { run } from ${loader}; await run(${JSON.stringify(entry)});`;
      super(entry ? new URL(`data:text/javascript,${encodeURIComponent(code)}`) : script, options);
    }

    static override [Symbol.hasInstance](value: unknown): boolean {
      // biome-ignore lint/complexity/noThisInStatic: a subclass has its own instances
      return Function.prototype[Symbol.hasInstance].call(this === Worker ? threads.Worker : this, value);
    }
  }
  return { ...threads, Worker };
}
