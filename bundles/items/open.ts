import { setFlagsFromString } from "node:v8";
import { BundleError, type Services, token } from "bundlehost";
import { type Catalogue, Catalogues } from "./catalogue.js";
import type { Content, Directory, ImportChoices, Upload } from "./content.js";
import type { Item } from "./item.js";
import { contentSource, type ItemSource, StoredItems } from "./source.js";

export interface ItemFiles {
  /** Reads the file at a path, or an upload, with whichever importer accepts it. */
  read(file: string | Upload, choices?: ImportChoices): Promise<Content>;
  /** The label of the importer that `read` would use. Throws as `read` does if there is none. */
  kind(file: string | Upload, choices?: ImportChoices): Promise<string>;
  /** A registry in our own format, as pieces of text to be written one after the other. */
  write(directory: Directory, batches: AsyncIterable<readonly Item[]>, syntax: "yaml" | "json"): AsyncIterable<string>;
}

export const ItemFiles = token<ItemFiles>("items.files");

export function printWarnings(warnings: readonly BundleError[], out: { write(text: string): unknown }): void {
  for (const warning of warnings) out.write(`warning: ${warning.message}\n`);
}

/**
 * Opens the `[items]` argument of a command: that file, whose warnings go to `stderr`, or else the store. `choices`
 * are for the file's importer.
 *
 * @example
 * await withItems(context.services, args[0], stderr, async (source) => source.find("Person"));
 */
export async function withItems<R>(
  services: Services,
  path: string | undefined,
  stderr: { write(text: string): unknown },
  use: (source: ItemSource, catalogue: Catalogue) => Promise<R>,
  choices: ImportChoices = {},
): Promise<R> {
  const catalogue = await services.use(Catalogues, (catalogues) => catalogues.current());
  if (path !== undefined) {
    // Left alone, V8 lets its heap grow to four times what a large file's items need before it collects.
    setFlagsFromString("--heap-growing-percent=30");
    const content = await services.use(ItemFiles, (files) => files.read(path, choices));
    printWarnings(content.warnings, stderr);
    return use(contentSource(content, catalogue), catalogue);
  }
  if (Object.values(choices).some((choice) => choice !== undefined)) {
    throw new BundleError("ITEMS_INVALID", "a flag says how to read a file, but no file was named", {
      fix: "name the file, or leave the flag out",
    });
  }
  await services.wake(StoredItems);
  if (!services.find(StoredItems)) {
    throw new BundleError("ITEMS_NO_STORE", "no file of items was named, and no store is running", {
      fix: "name a file of items",
    });
  }
  return services.use(StoredItems, (source) => use(source, catalogue));
}
