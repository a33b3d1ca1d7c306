import type { Job as BullJob } from "bullmq";
import type { EngineConfig, Job, JobDone } from "bundlehost.jobs";

export interface BullConfig extends EngineConfig {
  readonly url: string;
  readonly prefix: string;
  readonly stallInterval: number;
  readonly retryInterval: number;
  readonly requestTimeout: number;
}

export interface Payload {
  readonly format: number;
  readonly job: Job;
}

export type QueuedJob = BullJob<Payload, JobDone>;

export interface Libraries {
  readonly bullmq: typeof import("bullmq");
  readonly Redis: typeof import("ioredis").Redis;
}
