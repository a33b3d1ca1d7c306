import { once } from "node:events";
import type { Queue } from "bullmq";
import { type BundleContext, BundleError, messageOf } from "bundlehost";
import {
  checkFormat,
  checkJob,
  isJobId,
  isReusable,
  JOB_FORMAT,
  type Job,
  type JobEngine,
  type JobFailed,
  type JobStatus,
  LANES,
  type Lane,
  type Progress,
  queueFull,
  tooManyAttempts,
} from "bundlehost.jobs";
import type { Redis } from "ioredis";
import { connect } from "./connection.js";
import { freeReservedKeys, keyOf } from "./keys.js";
import type { BullConfig, Libraries, QueuedJob } from "./types.js";

/** The side of BullMQ that requests talk to. It never waits for Redis to come back: it says that Redis is away. */
export class BullEngine implements JobEngine {
  readonly #context: BundleContext<BullConfig>;
  readonly #bullmq: Libraries["bullmq"];
  readonly #redis: Redis;
  /** Made while Redis answers, since a queue whose first contact fails stays broken. */
  readonly #queues = new Map<Lane, Queue<QueuedJob>>();

  constructor(context: BundleContext<BullConfig>, libraries: Libraries) {
    const { config, log } = context;
    this.#context = context;
    this.#bullmq = libraries.bullmq;
    this.#redis = connect(context, libraries, {
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
      commandTimeout: config.requestTimeout,
      resend: false,
    });
    let away = false;
    this.#redis.on("error", (error) => {
      if (!away) log.warn(`Redis cannot be reached: ${messageOf(error)}`);
      away = true;
    });
    this.#redis.on("ready", () => {
      if (away) log.info("Redis is back");
      away = false;
    });
  }

  /** Resolves when the first try to connect has ended, either way: a host may start before Redis does. */
  async firstContact(): Promise<void> {
    const signal = AbortSignal.timeout(this.#context.config.requestTimeout);
    await once(this.#redis, "ready", { signal }).catch(() => {});
    await this.#ask(() => Promise.all(LANES.map((lane) => this.#queue(lane)))).catch(() => {});
  }

  async close(): Promise<void> {
    this.#redis.disconnect();
    await Promise.allSettled([...this.#queues.values()].map((queue) => queue.close()));
  }

  async submit(job: Job): Promise<void> {
    checkJob(job);
    const { config, services } = this.#context;
    return this.#ask(async () => {
      const queue = await this.#queue(job.lane);
      const earlier = await findJob(queue, job.id);
      if (earlier && (await isReusable(this.#statusOf(earlier), services))) return;
      if ((await queue.getWaitingCount()) >= config.maxWaiting) throw queueFull(config.maxWaiting);
      if (earlier && (await runAgain(earlier))) return;
      // BullMQ ignores this if another request has just added the id.
      await queue.add(job.kind, { format: JOB_FORMAT, job }, { jobId: keyOf(job.id) });
    });
  }

  status(id: string): Promise<JobStatus | undefined> {
    return this.#ask(async () => {
      for (const lane of LANES) {
        const found = await findJob(await this.#queue(lane), id);
        if (found) return this.#statusOf(found);
      }
      return undefined;
    });
  }

  forgetExpired(): Promise<void> {
    return this.#ask(async () => {
      for (const lane of LANES) {
        const queue = await this.#queue(lane);
        await queue.clean(this.#context.config.keep, 0, "completed");
        await queue.clean(this.#context.config.keep, 0, "failed");
      }
    });
  }

  /** From the job's own fields, which one read gives all as of one moment. */
  #statusOf(found: QueuedJob): JobStatus | undefined {
    checkFormat(found.data.format, `the job ${found.id} in Redis`);
    const { job } = found.data;
    if (!found.finishedOn) {
      const progress = typeof found.progress === "object" ? (found.progress as Progress) : undefined;
      return found.processedOn ? { job, state: "running", progress } : { job, state: "queued" };
    }
    if (found.finishedOn + this.#context.config.keep <= Date.now()) return undefined;
    return { job, ...(found.returnvalue ?? failureOf(found)) };
  }

  async #queue(lane: Lane): Promise<Queue<QueuedJob>> {
    const { prefix } = this.#context.config;
    if (!this.#queues.has(lane)) await freeReservedKeys(this.#redis, prefix, lane);
    let queue = this.#queues.get(lane);
    if (!queue) {
      queue = new this.#bullmq.Queue(lane, { connection: this.#redis, prefix, skipWaitingForReady: true });
      // The connection's own listener logs these.
      queue.on("error", () => {});
      this.#queues.set(lane, queue);
    }
    try {
      await queue.waitUntilReady();
      return queue;
    } catch (error) {
      this.#queues.delete(lane);
      await queue.close().catch(() => {});
      throw error;
    }
  }

  async #ask<T>(question: () => Promise<T>): Promise<T> {
    try {
      if (this.#redis.status !== "ready") throw new Error("there is no connection");
      return await question();
    } catch (cause) {
      if (cause instanceof BundleError) throw cause;
      throw new BundleError("JOBS_UNAVAILABLE", "the job queue cannot be reached", {
        reason: `Redis: ${messageOf(cause)}`,
        fix: "try again in a moment; jobs that were accepted go on when Redis is back",
        cause,
      });
    }
  }
}

/** Text that is no id, such as `d1:lock`, could name another of BullMQ's keys. */
async function findJob(queue: Queue<QueuedJob>, id: string): Promise<QueuedJob | undefined> {
  return isJobId(id) ? queue.getJob(keyOf(id)) : undefined;
}

/** Moves a finished job back into the queue, in one step. False if it has been removed meanwhile. */
async function runAgain(job: QueuedJob): Promise<boolean> {
  try {
    await job.updateProgress(0);
    await job.retry(job.returnvalue ? "completed" : "failed", { resetAttemptsMade: true, resetAttemptsStarted: true });
    return true;
  } catch (error) {
    // Another request or the sweep was quicker.
    const state = await job.getState();
    if (state === "completed" || state === "failed") throw error;
    return state !== "unknown";
  }
}

/** Our workers write `CODE: message`. Any other reason is BullMQ's own, for a job that stalled too often. */
function failureOf(job: QueuedJob): JobFailed {
  const [, code, message] = /^([A-Z][A-Z0-9_]*): (.*)$/s.exec(job.failedReason) ?? [];
  return code && message ? { state: "failed", error: { code, message } } : tooManyAttempts(job.stalledCounter);
}
