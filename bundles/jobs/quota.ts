import { BundleError } from "bundlehost";

/** How long a measurement serves. Other hosts write too, and this one does not see it. */
const MAX_AGE = 60_000;

/** Keeps a storage's files within a total size, without measuring them all for each one. */
export class Quota {
  readonly #maxBytes: number;
  readonly #measure: () => Promise<number>;
  #used = 0;
  #measured = Number.NEGATIVE_INFINITY;

  /** `measure` gives the bytes that are stored now, unfinished files included. */
  constructor(maxBytes: number, measure: () => Promise<number>) {
    this.#maxBytes = maxBytes;
    this.#measure = measure;
  }

  /** Passes the content on, and throws where it would not fit. */
  async *meter(content: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const bytes of content) {
      // Removals are not counted, so only a fresh measurement may refuse.
      if (this.#used + bytes.length > this.#maxBytes || performance.now() - this.#measured > MAX_AGE) {
        this.#measured = performance.now();
        this.#used = await this.#measure();
      }
      if (this.#used + bytes.length > this.#maxBytes) {
        throw new BundleError("JOBS_STORAGE_FULL", `the results of jobs would take more than ${this.#maxBytes} bytes`, {
          fix: "ask for less, try again when older results have expired, or raise `maxBytes` in the storage's config",
        });
      }
      this.#used += bytes.length;
      yield bytes;
    }
  }
}
