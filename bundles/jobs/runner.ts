import { randomUUID } from "node:crypto";
import { type BundleContext, BundleError, messageOf } from "bundlehost";
import { type Job, type JobDone, type JobFailed, JobStorage, jobHandler, type Progress } from "./types.js";

/** The config keys that every engine has. Times are in milliseconds. */
export interface EngineConfig {
  readonly concurrency: number;
  readonly maxWaiting: number;
  readonly attempts: number;
  readonly timeout: number;
  readonly keep: number;
}

/** How often a job may start over because bundles were replaced under it. */
const MAX_DISTURBANCES = 5;
const MAX_SWEEP_INTERVAL = 60_000;

export function tooManyAttempts(attempts: number): JobFailed {
  const message = `the job was started ${attempts} times, and each time its host died before it had finished`;
  return { state: "failed", error: { code: "JOB_ABANDONED", message } };
}

/** The part of an engine that does not depend on where the queue is: running one job, and expiry. */
export class JobRunner {
  readonly #context: BundleContext<EngineConfig>;
  #stops = 0;

  constructor(context: BundleContext<EngineConfig>) {
    this.#context = context;
    context.host.on("bundle", ({ type }) => {
      if (type === "STOPPING") this.#stops++;
    });
  }

  /** Never rejects. Gives `undefined` if the engine is stopping: the job then belongs back in the queue. */
  async run(job: Job, progress: (progress: Progress) => void): Promise<JobDone | JobFailed | undefined> {
    const { host, log, signal } = this.#context;
    for (let disturbances = 0; !signal.aborted; disturbances++) {
      const stops = this.#stops;
      try {
        return await this.#attempt(job, progress);
      } catch (error) {
        // A reload or a shutdown may have taken away what the job was using, which is no fault of the job.
        await untilAborted(host.settled(), signal).catch(() => {});
        if (signal.aborted) break;
        const code = error instanceof BundleError ? error.code : "JOB_FAILED";
        if (stops !== this.#stops && disturbances < MAX_DISTURBANCES && code !== "JOB_TIMEOUT") continue;
        log.warn({ job: job.id, err: error }, `job ${job.id} failed: ${messageOf(error)}`);
        return { state: "failed", error: { code, message: messageOf(error) } };
      }
    }
    return undefined;
  }

  /** From now until the engine stops, has it forget expired jobs, and removes expired files. */
  sweepRegularly(forgetExpired: () => Promise<unknown>): void {
    const { config, log, services, signal } = this.#context;
    const interval = Math.min(config.keep, MAX_SWEEP_INTERVAL);
    const sweep = async (): Promise<void> => {
      try {
        await forgetExpired();
        // The margin lets a file outlive its job, which ends a moment after the file is written.
        await services.use(JobStorage, (storage) => storage.sweep(config.keep + interval));
      } catch (error) {
        if (!signal.aborted) log.warn(`expired jobs were not removed: ${messageOf(error)}`);
      }
      if (!signal.aborted) setTimeout(sweep, interval).unref();
    };
    setTimeout(sweep, interval).unref();
  }

  async #attempt(job: Job, progress: (progress: Progress) => void): Promise<JobDone> {
    const { config, services, signal: stopping } = this.#context;
    const controller = new AbortController();
    const { signal } = controller;
    const stop = (): void => controller.abort(stopping.reason);
    const timer = setTimeout(() => controller.abort(outOfTime(config.timeout)), config.timeout);
    stopping.addEventListener("abort", stop);

    // Each attempt has its own file, so a worker that was given up for dead cannot overwrite its successor's.
    const file = `${job.id}.${randomUUID()}`;
    let saved = false;
    const save = async (content: AsyncIterable<Uint8Array>): Promise<void> => {
      await services.use(JobStorage, (storage) => storage.write(file, abortable(content, signal)));
      saved = true;
    };
    try {
      const { value, reusable } = await services.use(jobHandler(job.kind), (handler) =>
        untilAborted(handler.run(job.data, { signal, progress, save }), signal),
      );
      if (!saved) throw new BundleError("JOB_FAILED", `the handler job.${job.kind} saved no file`);
      return { state: "done", file, value, reusable };
    } catch (error) {
      // The sweep takes the file if this cannot.
      if (saved) await services.use(JobStorage, (storage) => storage.remove(file)).catch(() => {});
      throw error;
    } finally {
      clearTimeout(timer);
      stopping.removeEventListener("abort", stop);
    }
  }
}

function outOfTime(timeout: number): BundleError {
  return new BundleError("JOB_TIMEOUT", `the job did not finish within ${timeout / 1000} s`, {
    fix: "ask for less, or raise `timeout` in the job engine's config",
  });
}

/** Stops waiting for work that ignores the signal. */
function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    Promise.resolve(work)
      .then(resolve, reject)
      .finally(() => signal.removeEventListener("abort", abort));
  });
}

async function* abortable(content: AsyncIterable<Uint8Array>, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  const chunks = content[Symbol.asyncIterator]();
  try {
    for (;;) {
      const next = await untilAborted(chunks.next(), signal);
      if (next.done) return;
      yield next.value;
    }
  } finally {
    // Not awaited: a source that hangs never answers.
    chunks.return?.().catch(() => {});
  }
}
