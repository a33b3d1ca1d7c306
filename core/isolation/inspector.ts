import type * as Inspector from "node:inspector";
import { lazyLibrary } from "../files/lazy.js";

/** Loaded on demand, as some builds of Node have none. */
export const inspector = lazyLibrary<typeof Inspector>("node:inspector");

export function isDebugged(): boolean {
  return process.features.inspector && inspector().url() !== undefined;
}
