import type { Activator } from "bundlehost";
import { isXml, recordOf } from "bundlehost.importing";
import { Importer } from "bundlehost.items";

const importer: Importer = {
  label: "Frictionless data packages and table schemas",
  choices: ["name"],
  accepts(file) {
    if (isXml(file)) return false;
    const { resources, schema, fields } = recordOf(file.outline());
    return [resources, recordOf(schema).fields, fields].some(Array.isArray);
  },
  read: async (file, catalogue) => (await import("./read.js")).readPackage(file, catalogue),
};

export default {
  start: ({ services }) => services.register(Importer, importer, { "service.ranking": -30 }),
} satisfies Activator;
