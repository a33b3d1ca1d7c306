import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { replaceFile } from "bundlehost/files";
import type { AddressFile } from "./api.js";

/** Tells the terminal client, for this user alone, where the console is. Returns the function that takes that back. */
export async function publishAddress(dataFolder: string, url: string, token: string): Promise<() => void> {
  const content: AddressFile = { version: 1, pid: process.pid, url, token };
  const text = `${JSON.stringify(content)}\n`;
  const file = join(dataFolder, "address.json");
  await replaceFile(file, text, { mode: 0o600 });
  return () => {
    // Another host with the same data folder may have written its own since.
    if (existsSync(file) && readFileSync(file, "utf8") === text) rmSync(file);
  };
}
