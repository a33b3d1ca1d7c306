import { defineManifest } from "../manifest/define.js";
import { FolderCode } from "./folder-code.js";
import type { ThreadEntry } from "./modules/threads.js";
import { Lookups } from "./resolution/lookups.js";
import { SourceFiles } from "./source-files.js";

/** Runs a bundle's file in a thread that the bundle has started. It has modules of its own, and no required bundles. */
export async function run({ bundle, folder, file }: ThreadEntry): Promise<void> {
  const manifest = { ...defineManifest({ name: "thread", version: "1.0.0" }), name: bundle, folder };
  const files = new SourceFiles(manifest, { lookups: new Lookups(), warn: (message) => process.emitWarning(message) });
  // What a timer throws ends the thread, as it would under Node.
  const report = (error: Error): void =>
    queueMicrotask(() => {
      throw error.cause;
    });
  const code = new FolderCode(manifest, files, { wires: new Map() }, { report, currentCall: () => undefined });
  await code.import(file).catch((error: Error & { code?: string }) => {
    throw error.code === "MODULE_FAILED" ? error.cause : error;
  });
}
