import type { BundleContext } from "bundlehost";
import { type EngineConfig, JobEngine } from "bundlehost.jobs";
import { EmbeddedEngine } from "./engine.js";

export default {
  async start(context: BundleContext<EngineConfig>): Promise<void> {
    const engine = new EmbeddedEngine(context);
    context.onStop(() => engine.close());
    await engine.open();
    context.services.register(JobEngine, engine);
  },
};
