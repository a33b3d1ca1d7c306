import { Buffer } from "node:buffer";
import type * as Crypto from "node:crypto";
import { closeSync, openSync, readFileSync, readSync } from "node:fs";
import { lazyLibrary } from "./lazy.js";

// A pack is a count, that many slots sorted by key, and the values. A slot is a key and its value's start and end.
const COUNT_BYTES = 4;
const KEY_BYTES = 16;
const SLOT_BYTES = KEY_BYTES + 8;
const MAX_COUNT = 2 ** 20;

const crypto = lazyLibrary<typeof Crypto>("node:crypto");

/** A key or checksum, in hexadecimal. */
export function digest(content: string | Uint8Array): string {
  return crypto()
    .hash("sha256", content)
    .slice(0, KEY_BYTES * 2);
}

export function encodePack(entries: ReadonlyMap<string, Buffer>): Buffer {
  const keys = [...entries.keys()].sort();
  const values = keys.map((key) => entries.get(key) as Buffer);
  const index = Buffer.alloc(COUNT_BYTES + keys.length * SLOT_BYTES);
  index.writeUInt32BE(keys.length);
  let offset = index.length;
  for (const [position, key] of keys.entries()) {
    const slot = COUNT_BYTES + position * SLOT_BYTES;
    index.write(key, slot, "hex");
    index.writeUInt32BE(offset, slot + KEY_BYTES);
    offset += (values[position] as Buffer).length;
    index.writeUInt32BE(offset, slot + KEY_BYTES + 4);
  }
  return Buffer.concat([index, ...values]);
}

/** A file of many values that never changes. Its index is read at the first look-up, and the rest at the first hit. */
export class Pack {
  readonly #file: string;
  readonly #checksum: string;
  #index: Buffer | undefined;
  #whole: Buffer | undefined;

  constructor(file: string, checksum: string) {
    this.#file = file;
    this.#checksum = checksum;
  }

  get(key: string): Buffer | undefined {
    try {
      this.#index ??= this.#readIndex();
      const slot = findSlot(this.#index, key);
      if (slot === undefined) return undefined;
      this.#whole ??= this.#readWhole();
      return this.#whole.subarray(
        this.#index.readUInt32BE(slot + KEY_BYTES),
        this.#index.readUInt32BE(slot + KEY_BYTES + 4),
      );
    } catch {
      // Deleted or damaged: from now on it is empty.
      this.#index = Buffer.alloc(COUNT_BYTES);
      return undefined;
    }
  }

  #readIndex(): Buffer {
    const descriptor = openSync(this.#file, "r");
    try {
      const head = Buffer.alloc(COUNT_BYTES);
      readSync(descriptor, head);
      const index = Buffer.alloc(COUNT_BYTES + Math.min(head.readUInt32BE(), MAX_COUNT) * SLOT_BYTES);
      if (readSync(descriptor, index, 0, index.length, 0) < index.length) throw new Error("cut short");
      return index;
    } finally {
      closeSync(descriptor);
    }
  }

  #readWhole(): Buffer {
    const whole = readFileSync(this.#file);
    if (digest(whole) !== this.#checksum) throw new Error("damaged");
    return whole;
  }
}

function findSlot(index: Buffer, key: string): number | undefined {
  const prefix = Number.parseInt(key.slice(0, 8), 16);
  let low = 0;
  let high = (index.length - COUNT_BYTES) / SLOT_BYTES;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (index.readUInt32BE(COUNT_BYTES + middle * SLOT_BYTES) < prefix) low = middle + 1;
    else high = middle;
  }
  let slot = COUNT_BYTES + low * SLOT_BYTES;
  for (; slot < index.length && index.readUInt32BE(slot) === prefix; slot += SLOT_BYTES) {
    if (index.toString("hex", slot, slot + KEY_BYTES) === key) return slot;
  }
  return undefined;
}
