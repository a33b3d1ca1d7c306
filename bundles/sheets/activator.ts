import type { Activator } from "bundlehost";
import { Catalogues, Importer, ItemFiles, type Upload } from "bundlehost.items";
import { checkSize, isSheet } from "./files/open.js";
import { Sheets } from "./service.js";

const importer: Importer = {
  label: "spreadsheets (CSV, TSV, XLSX)",
  choices: ["as", "name", "sheet", "map", "headerRow", "encoding", "dateOrder"],
  accepts: isSheet,
  read: async (file, catalogue) => (await import("./read.js")).readSheets(file, catalogue),
};

/** `ItemFiles` would take a string for a path on this machine. */
function checked(upload: Upload): Upload {
  if (typeof upload?.name !== "string" || !(upload.bytes instanceof Uint8Array)) {
    throw new TypeError("an upload must be { name, bytes }, with the bytes in a Uint8Array");
  }
  checkSize(upload.name, upload.bytes.length);
  return { name: upload.name, bytes: upload.bytes };
}

export default {
  start({ services }) {
    const catalogue = () => services.use(Catalogues, (catalogues) => catalogues.current());
    services.register(Importer, importer, { "service.ranking": -20 });
    services.register(Sheets, {
      async inspect(upload, choices = {}) {
        const kind = await services.use(ItemFiles, (files) => files.kind(checked(upload), choices));
        if (kind !== importer.label) return { kind, sheets: [] };
        const file = { path: upload.name, bytes: upload.bytes, choices };
        return { kind, sheets: await (await import("./read.js")).previewSheets(file, await catalogue()) };
      },
      read: (upload, choices) => services.use(ItemFiles, (files) => files.read(checked(upload), choices)),
      async paste(text, type, field, choices = {}) {
        return (await import("./paste.js")).readPasted(text, type, field, choices, await catalogue());
      },
    });
  },
} satisfies Activator;
