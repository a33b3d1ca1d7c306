import type { Activator } from "bundlehost";
import { Catalogues } from "./catalogue.js";
import { Importer } from "./content.js";
import { ownFormat } from "./format/read.js";
import { InstalledTypes } from "./installed-types.js";
import { ItemFiles } from "./open.js";

export default {
  start(context) {
    const { services } = context;
    const catalogues = new InstalledTypes(context);
    services.register(Catalogues, catalogues);
    // The YAML library is loaded only when a file is read or written.
    services.register(ItemFiles, {
      read: async (path) => (await import("./format/files.js")).readItems(path, services, catalogues),
      async *write(directory, batches, syntax) {
        yield* (await import("./format/write.js")).writeItems(directory, batches, syntax);
      },
    });
    services.register(Importer, ownFormat, { "service.ranking": -100 });
  },
} satisfies Activator;
