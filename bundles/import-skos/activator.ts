import type { Activator } from "bundlehost";
import { extensionOf, headOf, isXml } from "bundlehost.importing";
import { Importer } from "bundlehost.items";

const importer: Importer = {
  label: "SKOS (Turtle, N-Triples, RDF/XML)",
  choices: ["name"],
  accepts(file) {
    if (isXml(file)) return /<(\w+:)?RDF\b/.test(headOf(file));
    if (/^(ttl|turtle|n3|nt|nq|trig)$/.test(extensionOf(file.path))) return true;
    return /^\s*@?prefix\s+[\w-]*:\s*</i.test(headOf(file).replace(/^\s*(#|@?base\b).*$/gim, ""));
  },
  read: async (file, catalogue) => (await import("./read.js")).readSchemes(file, catalogue),
};

export default {
  start: ({ services }) => services.register(Importer, importer, { "service.ranking": -10 }),
} satisfies Activator;
