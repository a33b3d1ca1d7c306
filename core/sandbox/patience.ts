import type { BundleError } from "../errors/bundle-error.js";
import type { WorkerOperations } from "../isolation/protocol.js";
import { after, within } from "../tasks/deadline.js";
import { LIMITS, pastLimit } from "./limits.js";

type Operation = keyof WorkerOperations;

/** Another bundle's start or stop waits for these. */
const CALLBACKS: readonly Operation[] = ["tracked", "unmake"];
/** The reload of a bundle that it requires waits for these, and it can have a thousand clean-ups. */
const STOPPING: readonly Operation[] = ["stop", "runOnStop", "runHandover", "handleException"];

/** Bounds the time for which the host's own work waits for one sandbox. */
export class Patience {
  readonly #bundle: string;
  readonly #fail: (error: BundleError) => void;
  #left: number = LIMITS.stopMilliseconds;

  /** `fail` ends the sandbox. */
  constructor(bundle: string, fail: (error: BundleError) => void) {
    this.#bundle = bundle;
    this.#fail = fail;
  }

  async wait<T>(operation: Operation, answer: Promise<T>): Promise<T | undefined> {
    if (CALLBACKS.includes(operation)) return within<T | undefined>(answer, LIMITS.callbackMilliseconds, () => {});
    if (!STOPPING.includes(operation)) return answer;
    const began = performance.now();
    const cancel = after(Math.max(this.#left, 0), () => {
      const limit = `${LIMITS.stopMilliseconds / 1000} s for its stop, handover and clean-ups`;
      this.#fail(pastLimit(this.#bundle, limit, "await less in those"));
    });
    try {
      return await answer;
    } finally {
      cancel();
      this.#left -= performance.now() - began;
    }
  }
}
