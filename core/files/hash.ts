import type * as Crypto from "node:crypto";
import { readFileSync } from "node:fs";
import { lazyLibrary } from "./lazy.js";

const crypto = lazyLibrary<typeof Crypto>("node:crypto");

export function hashOf(content: string | Uint8Array): string {
  return crypto().createHash("sha1").update(content).digest("base64");
}

/** Empty where there is no file to read. */
export function hashAt(file: string): string {
  try {
    return hashOf(readFileSync(file));
  } catch {
    return "";
  }
}
