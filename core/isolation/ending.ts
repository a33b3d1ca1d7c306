import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { MessagePort, Worker } from "node:worker_threads";
import { within } from "../tasks/deadline.js";
import { Children } from "./children.js";
import { endWithProcess } from "./process-exit.js";

/** Milliseconds between SIGTERM and SIGKILL. */
const CHILD_GRACE = 1000;
/** Milliseconds for which a healthy worker is kept, to see its children end. */
const COLLECT_TIMEOUT = 1200;
/** Milliseconds after which a thread that has not ended is left behind. */
export const END_TIMEOUT = 2000;
const MAX_PAUSE = 50;

/**
 * Ends a worker and the processes that it has started. Its steps are a generator of pauses, as they must also run in
 * the process's exit event, where nothing can be awaited.
 */
export class WorkerEnding {
  readonly #worker: Worker;
  readonly #children: Children;
  readonly #systemId: Int32Array;
  readonly #isSilent: () => boolean;
  readonly #exit: Promise<unknown>;
  readonly #forget: () => void;
  #exited = false;
  #leftBehind = false;

  /** `isSilent` tells whether the worker has been missing its beats. */
  constructor(worker: Worker, children: MessagePort, systemId: Int32Array, isSilent: () => boolean) {
    this.#worker = worker;
    this.#children = new Children(children);
    this.#systemId = systemId;
    this.#isSilent = isSilent;
    this.#forget = endWithProcess(this);
    this.#exit = new Promise((resolve) => worker.once("exit", resolve)).then(() => {
      this.#exited = true;
    });
  }

  /** Gives false if the thread is stuck. A `healthy` worker lives until it has seen its children end. */
  async end(healthy: boolean): Promise<boolean> {
    for (const pause of this.#steps(healthy, () => this.#exited)) {
      await (this.#exited ? sleep(pause) : within(this.#exit, pause, () => {}));
    }
    this.#leftBehind = !this.#exited;
    this.#worker.unref();
    void this.#exit.then(this.#forget);
    return this.#exited;
  }

  *endAtExit(): Generator<number, boolean> {
    // No event can arrive any more. Where the system does not tell, a worker that was still beating is taken to end.
    const hasGone = (): boolean => {
      const id = Atomics.load(this.#systemId, 0);
      return this.#exited || (id ? !existsSync(`/proc/self/task/${id}`) : !this.#leftBehind && !this.#isSilent());
    };
    if (!this.#leftBehind) yield* this.#steps(false, hasGone);
    return hasGone();
  }

  *#steps(healthy: boolean, hasGone: () => boolean): Generator<number> {
    let isTerminated = false;
    // Pauses are counted rather than time, so that a busy host does not blame the worker.
    for (let waited = 0, pause = 1; waited < END_TIMEOUT; waited += pause, pause = Math.min(2 * pause, MAX_PAUSE)) {
      if (!isTerminated && !(healthy && this.#children.awaited && waited < COLLECT_TIMEOUT)) {
        isTerminated = true;
        void this.#worker.terminate();
      }
      const isGone = hasGone();
      const systemId = isGone ? undefined : Atomics.load(this.#systemId, 0);
      if (!this.#children.signal(waited >= CHILD_GRACE, systemId) && isGone) return;
      yield pause;
    }
  }
}
