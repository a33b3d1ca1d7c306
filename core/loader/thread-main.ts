import { BundleError } from "../errors/bundle-error.js";
import { defineManifest } from "../manifest/define.js";
import { FolderCode } from "./folder-code.js";
import type { ThreadEntry } from "./modules/threads.js";
import { Lookups } from "./resolution/lookups.js";
import { SourceFiles } from "./source-files.js";
import type { Exporter } from "./types.js";

/** Runs a bundle's file in a thread that the bundle has started. It has modules of its own, and no required bundles. */
export async function run({ bundle, folder, requires, file }: ThreadEntry): Promise<void> {
  const manifest = { ...defineManifest({ name: "thread", version: "1.0.0" }), name: bundle, folder };
  const files = new SourceFiles(manifest, { lookups: new Lookups(), warn: (message) => process.emitWarning(message) });
  // What a timer throws ends the thread, as it would under Node.
  const report = (error: Error): void =>
    queueMicrotask(() => {
      throw error.cause;
    });
  const refused = (name: string): Exporter => {
    const exports = (): never => {
      throw new BundleError(
        "IMPORT_UNAVAILABLE",
        `a thread of ${bundle} imports the bundle ${name}, which threads cannot do`,
        {
          bundle,
          fix: "import it in the bundle's own thread, and pass the thread plain data",
        },
      );
    };
    return { source: { manifest }, code: { exports } };
  };
  // As for any script that Node runs.
  process.argv.splice(1, 0, file);
  const code = new FolderCode(
    manifest,
    files,
    { wires: new Map(requires.map((name) => [name, refused(name)])) },
    { report, currentCall: () => undefined },
  );
  await code.import(file).catch((error: Error & { code?: string }) => {
    throw error.code === "MODULE_FAILED" ? error.cause : error;
  });
}
