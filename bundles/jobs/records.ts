import { BundleError, type Services } from "bundlehost";
import { type Job, type JobState, JobStorage, LANES } from "./types.js";

/** The version of the records that the engines and storages keep. */
export const JOB_FORMAT = 1;

export function checkFormat(format: unknown, where: string): void {
  if (format === JOB_FORMAT) return;
  throw new BundleError("JOBS_FORMAT_UNKNOWN", `${where} has format ${String(format)}`, {
    reason: `this version of bundlehost reads format ${JOB_FORMAT}`,
    fix: "upgrade bundlehost on every host that shares these jobs",
  });
}

/** Whether submitting this job again has nothing to add. */
export async function isReusable(status: JobState | undefined, services: Services): Promise<boolean> {
  if (!status || status.state === "failed") return false;
  if (status.state !== "done") return true;
  if (status.reusable === false) return false;
  return (await services.use(JobStorage, (storage) => storage.read(status.file))) !== undefined;
}

export function queueFull(limit: number): BundleError {
  return new BundleError("JOBS_QUEUE_FULL", `${limit} jobs are already waiting`, {
    fix: "try again when some have finished",
  });
}

export function isJobId(id: unknown): boolean {
  return typeof id === "string" && /^[a-z][\w-]{0,99}$/i.test(id);
}

export function checkJob({ id, kind, lane }: Job): void {
  if (isJobId(id) && typeof kind === "string" && LANES.includes(lane)) return;
  throw new BundleError("JOB_INVALID", `the job ${id} cannot be submitted`, {
    fix: 'give it an id of up to 100 letters, digits, - and _ that starts with a letter, a kind, and the lane "quick" or "long"',
  });
}
