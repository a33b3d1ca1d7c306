import { existsSync } from "node:fs";
import { BundleError, messageOf } from "../errors/bundle-error.js";
import { readText } from "../files/read.js";
import { writeWhole } from "../files/whole-file.js";

const FORMAT = 1;

/** A map that is kept in a JSON file, if it is given one. */
export class StoredMap<T> {
  readonly entries: Map<string, T>;
  readonly #file: string | undefined;
  #writing: Promise<void> = Promise.resolve();
  /** The write that has not begun, and so takes in every change until it does. */
  #next: Promise<void> | undefined;

  /** `read` gives an entry's value, or throws. */
  constructor(file: string | undefined, read: (value: unknown) => T) {
    this.#file = file;
    this.entries = new Map(file !== undefined && existsSync(file) ? load(file, read) : []);
  }

  /** Resolves when the entries as they are now are on disk. */
  save(): Promise<void> {
    const file = this.#file;
    if (file === undefined) return Promise.resolve();
    this.#next ??= this.#writing.then(() => {
      this.#next = undefined;
      const text = `${JSON.stringify({ version: FORMAT, entries: Object.fromEntries(this.entries) }, undefined, 2)}\n`;
      return writeWhole(file, text).catch((cause: unknown) => {
        const details = {
          location: { file },
          reason: messageOf(cause),
          fix: "check the disk, and the folder's permissions",
          cause,
        };
        throw new BundleError("STATE_UNWRITABLE", "a change has taken effect, but could not be saved", details);
      });
    });
    this.#writing = this.#next.catch(() => {});
    return this.#next;
  }

  idle(): Promise<void> {
    return this.#writing;
  }
}

function load<T>(file: string, read: (value: unknown) => T): [string, T][] {
  const text = readText(file);
  let version: unknown;
  try {
    const stored = JSON.parse(text) as { version: unknown; entries: object };
    version = stored.version;
    if (version === FORMAT) return Object.entries(stored.entries).map(([key, value]) => [key, read(value)]);
    if (!(Number(version) > FORMAT)) throw new Error("it has no version");
  } catch (cause) {
    const details = {
      location: { file },
      reason: messageOf(cause),
      fix: "mend it, or delete it to begin afresh",
      cause,
    };
    throw new BundleError("STATE_INVALID", "this file cannot be read", details);
  }
  throw new BundleError("STATE_TOO_NEW", `a newer bundlehost wrote this file, in format ${version}`, {
    location: { file },
    fix: "upgrade bundlehost",
  });
}
