import { relative, sep } from "node:path";
import type { BundleError } from "../../errors/bundle-error.js";
import type { ChangeTarget } from "../../lifecycle/updates/change.js";
import type { Source } from "../../loader/types.js";
import type { Store } from "./store.js";

/** Milliseconds between looks at a replaced revision that calls still run in. */
const LINGER_INTERVAL = 1000;

export interface KeeperOptions {
  /** Sources that wait to take effect. */
  offered(): Iterable<Source>;
  /** Whether sources have been opened that are neither offered nor installed yet. */
  isDeploying(): boolean;
  /** The names of the folders that the data folder's record of packages needs. */
  recorded(): Iterable<string>;
}

/** Knows which folders of the store each source runs from, and has the others removed. */
export class Keeper {
  readonly store: Store;
  readonly #target: ChangeTarget;
  readonly #options: KeeperOptions;
  readonly #folders = new WeakMap<Source, readonly string[]>();
  /** Work that may have folders whose sources the host does not know yet. */
  #busy = 0;
  #isDue = false;
  #isStopped = false;
  #timer: NodeJS.Timeout | undefined;
  #sweeping: Promise<void> = Promise.resolve();
  #removing: Promise<void> | undefined;

  constructor(store: Store, target: ChangeTarget, options: KeeperOptions) {
    this.store = store;
    this.#target = target;
    this.#options = options;
  }

  keep(source: Source, folders: readonly string[]): Source {
    const keyIn = (folder: string): string => relative(this.store.root, folder).split(sep)[0] as string;
    this.#folders.set(source, folders.map(keyIn));
    return source;
  }

  /** Nothing is given up while `work` runs. */
  async during<T>(work: () => Promise<T>): Promise<T> {
    this.#busy++;
    try {
      return await work();
    } finally {
      this.#busy--;
      this.sweepSoon();
    }
  }

  sweepSoon(): void {
    if (this.#isDue || this.#isStopped || !this.store.exists) return;
    this.#isDue = true;
    this.#sweeping = this.#sweeping.then(() => this.#sweep());
  }

  settled(): Promise<void> {
    return this.#sweeping;
  }

  start(): void {
    this.#isStopped = false;
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    clearTimeout(this.#timer);
    await this.#removing;
  }

  async #sweep(): Promise<void> {
    // Whoever has just opened a source installs it within this turn of the event loop.
    await new Promise(setImmediate);
    await this.#target.idle();
    this.#isDue = false;
    if (this.#busy > 0 || this.#isStopped || this.#options.isDeploying()) return;
    const installed = new Set(this.#target.bundles().map((bundle) => this.#target.sourceOf(bundle)));
    const lingering = [...this.#target.runningSources()].filter((one) => !installed.has(one) && this.#folders.has(one));
    clearTimeout(this.#timer);
    if (lingering.length > 0) this.#timer = setTimeout(() => this.sweepSoon(), LINGER_INTERVAL).unref();
    this.#removing = this.#remove([...installed, ...lingering, ...this.#options.offered()]).catch((error) =>
      this.#target.warn(`unused folders of the store were not removed: ${(error as BundleError).message}`),
    );
    await this.#removing;
  }

  async #remove(live: readonly Source[]): Promise<void> {
    this.store.keepOnly(new Set(live.flatMap((source) => this.#folders.get(source) ?? [])));
    await this.store.sweep(this.#options.recorded);
  }
}
