import { bytes, LIMITS, pastLimit } from "./limits.js";
import { StoredMap } from "./stored-map.js";

/** What an entry counts for beside its key and its value. */
const OVERHEAD = 16;

/** One bundle's key-value store. The values are JSON text, which the host never parses. */
export class KeyValueStore {
  readonly #bundle: string;
  readonly #map: StoredMap<string>;
  #size = 0;

  constructor(bundle: string, file: string) {
    this.#bundle = bundle;
    this.#map = new StoredMap(file, String);
    for (const [key, value] of this.#map.entries) this.#size += sizeOf(key, value);
  }

  get(key: string): string | undefined {
    return this.#map.entries.get(key);
  }

  keys(): string[] {
    return [...this.#map.entries.keys()];
  }

  /** Without a value, it deletes the key. */
  async set(key: string, value: string | undefined): Promise<void> {
    const size = this.#size - sizeOf(key, this.get(key)) + sizeOf(key, value);
    if (size > LIMITS.storageBytes && size > this.#size)
      throw pastLimit(this.#bundle, `${bytes(LIMITS.storageBytes)} in its storage`, "delete what it no longer needs");
    this.#size = size;
    if (value === undefined) this.#map.entries.delete(key);
    else this.#map.entries.set(key, value);
    await this.#map.save();
  }

  idle(): Promise<void> {
    return this.#map.idle();
  }
}

function sizeOf(key: string, value: string | undefined): number {
  return value === undefined ? 0 : Buffer.byteLength(key) + Buffer.byteLength(value) + OVERHEAD;
}
