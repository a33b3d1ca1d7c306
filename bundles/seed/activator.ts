import { fileURLToPath } from "node:url";
import type { BundleContext } from "bundlehost";
import { Store } from "bundlehost.store";

const SAMPLES = fileURLToPath(new URL("../../examples/items/sample.yaml", import.meta.url));

export default {
  async start({ config, services, log, signal }: BundleContext<{ items: string }>): Promise<void> {
    await services.use(Store, async (store) => {
      if (config.items !== "none") {
        const file = config.items === "samples" ? SAMPLES : config.items;
        const { added, warnings } = await store.import(file, { onlyIfNew: true, signal });
        for (const { message } of warnings) log.warn(message);
        if (added > 0) log.info(`the new registry begins with ${added} items`);
      }
      if (!(await store.hasSuperuser()))
        log.info("to edit the registry, make its first user: npx bundlehost superuser <name>");
    });
  },
};
