import type { Activator } from "bundlehost";
import { Catalogues } from "./catalogue.js";
import { type ImportChoices, Importer, type Upload } from "./content.js";
import { ownFormat } from "./format/read.js";
import { InstalledTypes } from "./installed-types.js";
import { ItemFiles } from "./open.js";

export default {
  start(context) {
    const { services } = context;
    const catalogues = new InstalledTypes(context);
    services.register(Catalogues, catalogues);
    // The YAML library is loaded only when a file is read or written.
    const open = async (source: string | Upload, choices: ImportChoices = {}) =>
      (await import("./format/files.js")).chooseImporter(source, choices, services);
    services.register(ItemFiles, {
      async read(source, choices) {
        const { importer, file } = await open(source, choices);
        return importer.read(file, await catalogues.current());
      },
      kind: async (source, choices) => (await open(source, choices)).importer.label,
      async *write(directory, batches, syntax) {
        yield* (await import("./format/write.js")).writeItems(directory, batches, syntax);
      },
    });
    services.register(Importer, ownFormat, { "service.ranking": -100 });
  },
} satisfies Activator;
