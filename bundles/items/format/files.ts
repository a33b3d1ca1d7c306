import { BundleError, type Services } from "bundlehost";
import type { Catalogues } from "../catalogue.js";
import { type Content, Importer } from "../content.js";
import { openImportFile } from "./import-file.js";

/** Hands a file to the first importer that accepts it. */
export async function readItems(path: string, services: Services, catalogues: Catalogues): Promise<Content> {
  const file = openImportFile(path);
  await services.wake(Importer);
  const catalogue = await catalogues.current();
  const importers = services.all(Importer);
  const importer = importers.find((candidate) => candidate.accepts(file));
  if (importer) return importer.read(file, catalogue);
  const isBlank = file.outline() === null || file.outline() === undefined;
  throw new BundleError("ITEMS_UNKNOWN_FORMAT", isBlank ? "this file is empty" : "this is not a file of items", {
    location: { file: path },
    reason: `the installed importers read ${importers.map(({ label }) => label).join(", and ")}`,
    fix: 'begin the file with "items:", and list the items below it',
  });
}
