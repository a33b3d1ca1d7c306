import type { BundleContext } from "bundlehost";
import { importPeer, JobStorage } from "bundlehost.jobs";
import { PostgresStorage } from "./storage.js";

export default {
  async start(context: BundleContext<{ readonly url: string; readonly maxBytes: number }>): Promise<void> {
    const { default: pg } = await importPeer("pg", () => import("pg"));
    const pool = new pg.Pool({ connectionString: context.config.url, max: 4, connectionTimeoutMillis: 5000 });
    pool.on("error", (error) => context.log.warn(`an idle connection to PostgreSQL was lost: ${error.message}`));
    context.onStop(() => pool.end());
    context.services.register(JobStorage, new PostgresStorage(pool, context.config.maxBytes));
  },
};
