import { clearImmediate, setImmediate } from "node:timers";
import type { ServiceRecord } from "../services/record.js";
import type { Scheduler, Task } from "../tasks/scheduler.js";
import { functionsOnStack } from "../tasks/stack.js";

interface Awaited {
  /** Absent for the host's stop, which waits for everything. */
  readonly task: Task | undefined;
  readonly frames: readonly (string | null)[];
}

/** Knows the `use` calls that await an operation, so that the operation does not wait for them in turn. */
export class Awaiters {
  readonly #scheduler: Scheduler;
  readonly #awaited = new Set<Awaited>();

  constructor(scheduler: Scheduler) {
    this.#scheduler = scheduler;
  }

  /** Settles as `done` does. One turn of the event loop later, the stack shows who awaits the promise that this gave. */
  async watch<T>(done: Promise<T>, task?: Task): Promise<T> {
    const pending = await new Promise<boolean>((resolve) => {
      const timer = setImmediate(resolve, true);
      const settled = (): void => {
        clearImmediate(timer);
        resolve(false);
      };
      done.then(settled, settled);
    });
    if (!pending) return done;
    const awaited = { task, frames: functionsOnStack() };
    this.#awaited.add(awaited);
    try {
      return await done;
    } finally {
      this.#awaited.delete(awaited);
    }
  }

  /** Whether the service has calls in flight that can end before `operation` does. */
  isBusy({ calls, frame }: ServiceRecord, operation: Task): boolean {
    if (calls === 0) return false;
    // One call can await several operations, so their counts do not add up.
    for (const { task, frames } of this.#awaited) {
      if (frames.filter((name) => name === frame).length < calls) continue;
      if (!task || this.#scheduler.awaitedBy(task).has(operation)) return false;
    }
    return true;
  }
}
