import type { Activator } from "bundlehost";
import { extensionOf, headOf } from "bundlehost.importing";
import { Importer } from "bundlehost.items";

/** The headers of a dictionary that was downloaded from a project, or from the API. */
const HEADERS = [/variable ?\/ ?field name|\bfield_name\b/i, /\bform[ _]name\b/i, /\bfield[ _]type\b/i];

const importer: Importer = {
  label: "REDCap data dictionaries",
  choices: ["name", "encoding"],
  accepts(file) {
    if (file.choices.as !== undefined || /^(ya?ml|json|xml)$/.test(extensionOf(file.path))) return false;
    const lines = headOf(file).split(/[\r\n]+/, 20);
    return lines.some((line) => HEADERS.every((header) => header.test(line)));
  },
  read: async (file, catalogue) => (await import("./read.js")).readDictionary(file, catalogue),
};

export default {
  start: ({ services }) => services.register(Importer, importer, { "service.ranking": -10 }),
} satisfies Activator;
