import { type Deferred, deferred } from "../../tasks/deferred.js";

/** While the host starts, any service may be still to come. */
export class HostStart {
  readonly #awaited = new Map<string, Deferred>();
  #starts = 0;

  get isUnderWay(): boolean {
    return this.#starts > 0;
  }

  /** The host counts as starting until `start` settles. */
  async during(start: Promise<void>): Promise<void> {
    this.#starts++;
    try {
      await start;
    } finally {
      this.#starts--;
      for (const name of this.#awaited.keys()) this.announce(name);
    }
  }

  /** Resolves when there is news of the service, or the start has ended. Absent unless the host is starting. */
  news(name: string): Promise<void> | undefined {
    if (!this.isUnderWay) return undefined;
    const awaited = this.#awaited.get(name) ?? deferred();
    this.#awaited.set(name, awaited);
    return awaited.promise;
  }

  announce(name: string): void {
    if (this.#awaited.size === 0) return;
    this.#awaited.get(name)?.resolve();
    this.#awaited.delete(name);
  }
}
