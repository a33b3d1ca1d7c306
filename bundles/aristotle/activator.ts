import type { Activator } from "bundlehost";
import { Importer, isRecord } from "bundlehost.items";
import { readDirectory } from "./directory.js";
import { Dump } from "./dump.js";
import { readItems } from "./items.js";
import { readReviews } from "./reviews.js";

const importer: Importer = {
  label: "Aristotle's dumps",
  accepts(file) {
    const outline = file.outline();
    const first: unknown = Array.isArray(outline) && outline[0];
    return isRecord(first) && "model" in first && "fields" in first && !("type" in first);
  },
  async read(file, catalogue) {
    const dump = new Dump(file);
    const directory = readDirectory(dump);
    const items = readItems(dump, directory, catalogue);
    const reviews = await readReviews(dump, directory, items, catalogue);
    return {
      users: [...directory.users.values()],
      authorities: [...directory.authorities.values()],
      workgroups: [...directory.workgroups.values()],
      ruleSets: directory.ruleSets,
      items,
      ...(reviews.length > 0 && { reviews }),
      warnings: dump.finish(),
    };
  },
};

export default {
  start: ({ services }) => services.register(Importer, importer, { "service.ranking": -50 }),
} satisfies Activator;
