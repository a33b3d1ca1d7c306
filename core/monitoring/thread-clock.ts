import { closeSync, openSync, readSync } from "node:fs";

/** Its second figure is the nanoseconds for which the thread was ready to run, and had no CPU. Only Linux has it. */
const SCHEDULER = "/proc/thread-self/schedstat";

/** A clock that stands still while other processes keep this thread from running. It goes on while the thread waits for I/O. */
export class ThreadClock {
  readonly #buffer = Buffer.alloc(80);
  readonly #file: number | undefined;

  constructor() {
    try {
      this.#file = openSync(SCHEDULER, "r");
    } catch {
      // It is an ordinary clock then.
    }
  }

  /** In milliseconds. */
  now(): number {
    const length = this.#file === undefined ? 0 : readSync(this.#file, this.#buffer, { position: 0 });
    const starved = Number(this.#buffer.toString("latin1", 0, length).split(" ")[1] ?? 0);
    return performance.now() - starved / 1e6;
  }

  close(): void {
    if (this.#file !== undefined) closeSync(this.#file);
  }
}
