import type { Activator } from "bundlehost";
import { headOf, isXml, recordOf } from "bundlehost.importing";
import { Importer } from "bundlehost.items";

const importer: Importer = {
  label: "caDSR data elements (JSON, XML)",
  accepts(file) {
    if (isXml(file)) return /<DataElement\b.*<publicId>/is.test(headOf(file));
    const outline = file.outline();
    const top = recordOf(outline);
    const [first] = [top.DataElement ?? top.DataElements ?? outline].flat();
    const element = recordOf(recordOf(first).DataElement ?? first);
    return "publicId" in element && !("type" in element);
  },
  read: async (file, catalogue) => (await import("./read.js")).readElements(file, catalogue),
};

export default {
  start: ({ services }) => services.register(Importer, importer, { "service.ranking": -30 }),
} satisfies Activator;
