import type { Activator } from "bundlehost";
import { headOf, isXml, recordOf } from "bundlehost.importing";
import { Importer } from "bundlehost.items";

const importer: Importer = {
  label: "FHIR code systems and value sets (JSON, XML)",
  accepts: (file) =>
    isXml(file)
      ? /xmlns=["']http:\/\/hl7\.org\/fhir["']/.test(headOf(file))
      : typeof recordOf(file.outline()).resourceType === "string",
  read: async (file, catalogue) => (await import("./read.js")).readResources(file, catalogue),
};

export default {
  start: ({ services }) => services.register(Importer, importer, { "service.ranking": -30 }),
} satisfies Activator;
