import { setTimeout as delay } from "node:timers/promises";
import { type BundleContext, BundleError, messageOf } from "bundlehost";
import { checkFormat, type JobDone, type JobRunner, LANES, type Progress } from "bundlehost.jobs";
import { connect } from "./connection.js";
import type { BullConfig, Libraries, QueuedJob } from "./types.js";

const PROGRESS_INTERVAL = 250;

/** Takes jobs from both lanes until the bundle stops. Workers wait for as long as Redis is away. */
export function startWorkers(context: BundleContext<BullConfig>, libraries: Libraries, runner: JobRunner): void {
  const { config, log } = context;
  const { bullmq } = libraries;
  const connection = connect(context, libraries, { maxRetriesPerRequest: null, resend: true });
  // The engine's connection reports an outage, once.
  connection.on("error", () => {});

  async function work(queued: QueuedJob, token: string | undefined): Promise<JobDone> {
    try {
      checkFormat(queued.data.format, `the job ${queued.id} in Redis`);
    } catch (error) {
      throw error instanceof BundleError ? new Error(`${error.code}: ${error.message}`) : error;
    }
    let reported = Date.now();
    const outcome = await runner.run(queued.data.job, (progress: Progress) => {
      if (Date.now() - reported < PROGRESS_INTERVAL || connection.status !== "ready") return;
      reported = Date.now();
      queued.updateProgress(progress).catch(() => {});
    });
    if (outcome?.state === "done") return outcome;
    if (outcome) throw new Error(`${outcome.error.code}: ${outcome.error.message}`);
    // This host is stopping. If the job cannot be handed back, another worker finds it stalled.
    await queued.moveToWait(token).catch(() => {});
    throw new bullmq.WaitingError();
  }

  const workers = LANES.map((lane) => {
    const worker = new bullmq.Worker(lane, work, {
      connection,
      prefix: config.prefix,
      concurrency: config.concurrency,
      lockDuration: config.stallInterval,
      stalledInterval: config.stallInterval,
      maxStalledCount: config.attempts - 1,
      runRetryDelay: config.retryInterval,
    });
    worker.on("error", (error) => {
      if (connection.status === "ready") log.warn(`the ${lane} lane: ${messageOf(error)}`);
    });
    return worker;
  });

  // Before the jobs are handed back, or this host would take them again.
  let closed: Promise<unknown> | undefined;
  const close = (): Promise<unknown> => {
    closed ??= Promise.all(workers.map((worker) => worker.close(connection.status !== "ready")));
    return closed;
  };
  context.signal.addEventListener("abort", close);
  context.onStop(async () => {
    // A gentle close waits for Redis, so it gets only as long as a request does.
    await Promise.race([close(), delay(config.requestTimeout, undefined, { ref: false })]);
    connection.disconnect();
  });
}
