import type { BundleError } from "../../errors/bundle-error.js";
import { stampOf, statOf } from "../paths.js";

const INTERVAL = 200;
const FIRST_RETRY = 2000;
const LAST_RETRY = 60_000;
/** The faults that may pass while the file stays the same. */
const PASSING = new Set([
  "REGISTRY_UNREACHABLE",
  "PACKAGE_NOT_FOUND",
  "NPM_FAILED",
  "STORE_UNWRITABLE",
  "STATE_UNWRITABLE",
  "SOURCE_NOT_FOUND",
  "PACKAGE_PEER_UNMET",
  "PACKAGE_REQUIREMENT_UNMET",
  "PACKAGE_CONFLICT",
]);

/** Looks at a lockfile by its path, and so through whatever links lead to it now. No event tells of a swapped link. */
export class Follower {
  readonly #file: string;
  readonly #apply: () => Promise<BundleError | undefined>;
  /** The file as it was when it was last read, and when it was last looked at. */
  #read: string | undefined;
  #seen = "";
  #retry: { readonly delay: number; readonly at: number } | undefined;
  #timer: NodeJS.Timeout | undefined;
  #applying: Promise<void> | undefined;

  /** `apply` reads the file, and gives the reason why that is not in effect, if it is not. */
  constructor(file: string, apply: () => Promise<BundleError | undefined>) {
    this.#file = file;
    this.#apply = apply;
  }

  /** To be called just before the file is read. */
  reading(): void {
    const stamp = this.#stamp();
    if (stamp !== this.#read) this.#retry = undefined;
    this.#read = stamp;
  }

  outcome(error: BundleError | undefined): void {
    const delay = Math.min(LAST_RETRY, 2 * (this.#retry?.delay ?? FIRST_RETRY / 2));
    this.#retry = error && PASSING.has(error.code) ? { delay, at: performance.now() + delay } : undefined;
  }

  start(): void {
    this.#timer ??= setInterval(() => this.#look(), INTERVAL).unref();
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  async settled(): Promise<void> {
    await this.#applying;
    if (this.#timer && this.#stamp() !== this.#read) await this.#follow();
  }

  #look(): void {
    const stamp = this.#stamp();
    // A file that is written in place is left until it has been the same twice.
    const isQuiet = stamp === this.#seen;
    this.#seen = stamp;
    if (isQuiet && (stamp !== this.#read || performance.now() > (this.#retry?.at ?? Infinity))) void this.#follow();
  }

  #follow(): Promise<void> {
    this.#applying ??= this.#apply().then((error) => {
      this.outcome(error);
      this.#applying = undefined;
    });
    return this.#applying;
  }

  #stamp(): string {
    return stampOf(statOf(this.#file));
  }
}
