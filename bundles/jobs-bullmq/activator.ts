import type { BundleContext } from "bundlehost";
import { importPeer, JobEngine, JobRunner } from "bundlehost.jobs";
import { BullEngine } from "./engine.js";
import type { BullConfig } from "./types.js";
import { startWorkers } from "./workers.js";

export default {
  async start(context: BundleContext<BullConfig>): Promise<void> {
    const libraries = {
      bullmq: await importPeer("bullmq", () => import("bullmq")),
      Redis: (await importPeer("ioredis", () => import("ioredis"))).default.Redis,
    };
    const engine = new BullEngine(context, libraries);
    context.onStop(() => engine.close());
    await engine.firstContact();
    context.services.register(JobEngine, engine);
    if (context.config.concurrency === 0) return;
    const runner = new JobRunner(context);
    runner.sweepRegularly(() => engine.forgetExpired());
    startWorkers(context, libraries, runner);
  },
};
