import { existsSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { AddressFile } from "./api.js";

/** Tells the terminal client, for this user alone, where the console is. Returns the function that takes that back. */
export function publishAddress(dataFolder: string, url: string, token: string): () => void {
  const content: AddressFile = { version: 1, pid: process.pid, url, token };
  const text = `${JSON.stringify(content)}\n`;
  const file = join(dataFolder, "address.json");
  const scratch = mkdtempSync(join(dataFolder, ".address-"));
  writeFileSync(join(scratch, "draft"), text, { mode: 0o600 });
  renameSync(join(scratch, "draft"), file);
  rmSync(scratch, { recursive: true });
  return () => {
    // Another host with the same data folder may have written its own since.
    if (existsSync(file) && readFileSync(file, "utf8") === text) rmSync(file);
  };
}
