import type { BundleContext } from "bundlehost";
import { messageOf } from "bundlehost";
import {
  checkJob,
  type EngineConfig,
  isReusable,
  type Job,
  type JobEngine,
  JobRunner,
  type JobStatus,
  LANES,
  type Lane,
  type Progress,
  queueFull,
  tooManyAttempts,
} from "bundlehost.jobs";
import { type JobRecord, Journal } from "./journal.js";

interface LaneState {
  readonly waiting: JobRecord[];
  readonly running: Set<Promise<void>>;
}

/** Runs jobs in this process, and keeps them in the data folder so that they survive a restart. */
export class EmbeddedEngine implements JobEngine {
  readonly #context: BundleContext<EngineConfig>;
  readonly #journal: Journal;
  readonly #runner: JobRunner;
  readonly #records = new Map<string, JobRecord>();
  readonly #progress = new Map<string, Progress | undefined>();
  /** By job id: the end of the changes to it that are under way. */
  readonly #changes = new Map<string, Promise<unknown>>();
  readonly #lanes: Readonly<Record<Lane, LaneState>> = {
    quick: { waiting: [], running: new Set() },
    long: { waiting: [], running: new Set() },
  };

  constructor(context: BundleContext<EngineConfig>) {
    this.#context = context;
    this.#journal = new Journal(context.dataFolder);
    this.#runner = new JobRunner(context);
  }

  async open(): Promise<void> {
    const records = await this.#journal.load((file) => this.#context.log.warn(`${file} is no job record; ignored`));
    for (const record of records) {
      this.#records.set(record.job.id, record);
      if (!record.finished) this.#lanes[record.job.lane].waiting.push(record);
    }
    this.#runner.sweepRegularly(() => this.#forgetExpired());
    for (const lane of LANES) this.#advance(this.#lanes[lane]);
  }

  async close(): Promise<void> {
    await Promise.all(LANES.flatMap((lane) => [...this.#lanes[lane].running]));
  }

  async submit(job: Job): Promise<void> {
    checkJob(job);
    const { config, services } = this.#context;
    return this.#inTurn(job.id, async () => {
      if (await isReusable(await this.status(job.id), services)) return;
      const lane = this.#lanes[job.lane];
      if (lane.waiting.length >= config.maxWaiting) throw queueFull(config.maxWaiting);
      // Through JSON, so that the handler sees the same data whether or not a restart comes between.
      const record = { job: JSON.parse(JSON.stringify(job)), submitted: Date.now(), attempts: 0 };
      await this.#save(record);
      lane.waiting.push(record);
      this.#advance(lane);
    });
  }

  async status(id: string): Promise<JobStatus | undefined> {
    const record = this.#records.get(id);
    if (!record || this.#hasExpired(record)) return undefined;
    const { job, finished } = record;
    if (finished) return { job, ...finished.outcome };
    return this.#progress.has(id)
      ? { job, state: "running", progress: this.#progress.get(id) }
      : { job, state: "queued" };
  }

  #advance(lane: LaneState): void {
    const { config, signal } = this.#context;
    while (lane.running.size < config.concurrency && !signal.aborted) {
      const record = lane.waiting.shift();
      if (!record) return;
      const work = this.#run(record).then(() => {
        lane.running.delete(work);
        this.#advance(lane);
      });
      lane.running.add(work);
    }
  }

  async #run(record: JobRecord): Promise<void> {
    const { job, attempts } = record;
    this.#progress.set(job.id, undefined);
    const progress = (value: Progress): void => {
      if (this.#progress.has(job.id)) this.#progress.set(job.id, value);
    };
    try {
      // Counted first, so that a job which kills the process cannot do so for ever.
      await this.#save({ ...record, attempts: attempts + 1 });
      const outcome =
        attempts < this.#context.config.attempts ? await this.#runner.run(job, progress) : tooManyAttempts(attempts);
      await this.#save(outcome ? { ...record, finished: { at: Date.now(), outcome } } : record);
    } catch (cause) {
      const error = { code: "JOBS_UNAVAILABLE", message: `the job could not be recorded: ${messageOf(cause)}` };
      this.#records.set(job.id, { ...record, finished: { at: Date.now(), outcome: { state: "failed", error } } });
    } finally {
      this.#progress.delete(job.id);
    }
  }

  async #save(record: JobRecord): Promise<void> {
    await this.#journal.write(record);
    this.#records.set(record.job.id, record);
  }

  #hasExpired(record: JobRecord | undefined): boolean {
    return record?.finished !== undefined && record.finished.at + this.#context.config.keep <= Date.now();
  }

  async #forgetExpired(): Promise<void> {
    for (const [id, record] of this.#records) {
      if (!this.#hasExpired(record)) continue;
      await this.#inTurn(id, async () => {
        if (this.#records.get(id) !== record) return;
        await this.#journal.remove(id);
        this.#records.delete(id);
      });
    }
  }

  #inTurn(id: string, change: () => Promise<void>): Promise<void> {
    const result = (this.#changes.get(id) ?? Promise.resolve()).then(change);
    const release = (): void => {
      if (this.#changes.get(id) === end) this.#changes.delete(id);
    };
    const end = result.then(release, release);
    this.#changes.set(id, end);
    return result;
  }
}
