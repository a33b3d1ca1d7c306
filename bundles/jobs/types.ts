import { type Token, token } from "bundlehost";

/** A piece of work that makes one file. It is plain JSON, so that it can run later and on another machine. */
export interface Job<Data = unknown> {
  /** Up to 100 letters, digits, `-` and `_`, the first a letter. Two submissions with one id are one job. */
  readonly id: string;
  /** The service `job.<kind>` runs it. */
  readonly kind: string;
  /** Each lane has its own workers, so that long jobs never hold up quick ones. */
  readonly lane: Lane;
  readonly data: Data;
}

export const LANES = ["quick", "long"] as const;
export type Lane = (typeof LANES)[number];

export interface Progress {
  readonly done: number;
  readonly total: number;
}

export interface JobResult<Value = unknown> {
  /** Plain JSON. */
  readonly value: Value;
  /** False: submitting the job again runs it again. */
  readonly reusable?: boolean;
}

export interface JobDone<Value = unknown> extends JobResult<Value> {
  readonly state: "done";
  /** The file's name in the `JobStorage`. */
  readonly file: string;
}

export interface JobFailed {
  readonly state: "failed";
  readonly error: { readonly code: string; readonly message: string };
}

export type JobState<Value = unknown> =
  | { readonly state: "queued" }
  | { readonly state: "running"; readonly progress?: Progress }
  | JobDone<Value>
  | JobFailed;

export type JobStatus<Data = unknown, Value = unknown> = { readonly job: Job<Data> } & JobState<Value>;

/** Both methods reject with `JOBS_UNAVAILABLE` while the queue cannot be reached. */
export interface JobEngine {
  /** Queues the job, unless one with its id is waiting, is running, or has a result that can be used again. */
  submit(job: Job): Promise<void>;
  /** `undefined` if the job is unknown or has expired. */
  status(id: string): Promise<JobStatus | undefined>;
}

export const JobEngine = token<JobEngine>("jobs.engine");

export interface JobRun {
  /** Aborted when the job is out of time or its host stops. */
  readonly signal: AbortSignal;
  progress(progress: Progress): void;
  /** Stores the job's file. Call it once. */
  save(content: AsyncIterable<Uint8Array>): Promise<void>;
}

/** A job whose worker dies is run again, so running it twice must do no harm. */
export interface JobHandler<Data = unknown, Value = unknown> {
  run(data: Data, run: JobRun): Promise<JobResult<Value>>;
}

export function jobHandler<Data = unknown, Value = unknown>(kind: string): Token<JobHandler<Data, Value>> {
  return token(`job.${kind}`);
}

export interface StoredFile {
  readonly size: number;
  /** Holds nothing open until it is iterated. */
  readonly content: AsyncIterable<Uint8Array>;
}

export interface JobStorage {
  /** The file appears whole, or not at all. */
  write(name: string, content: AsyncIterable<Uint8Array>): Promise<void>;
  read(name: string): Promise<StoredFile | undefined>;
  remove(name: string): Promise<void>;
  /** Removes what was last written more than `age` milliseconds ago, unfinished files too. */
  sweep(age: number): Promise<void>;
}

export const JobStorage = token<JobStorage>("jobs.storage");
