import { mkdir, readdir, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { replaceFile } from "bundlehost/files";
import { checkFormat, JOB_FORMAT, type Job, type JobDone, type JobFailed } from "bundlehost.jobs";

export interface JobRecord {
  readonly job: Job;
  readonly submitted: number;
  /** How often it was started and neither finished nor handed back. */
  readonly attempts: number;
  readonly finished?: { readonly at: number; readonly outcome: JobDone | JobFailed };
}

/** The queue on disk: one JSON file a job, replaced whole. */
export class Journal {
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
  }

  /** Oldest first. A file that is no record is reported and left where it is. */
  async load(damaged: (file: string) => void): Promise<JobRecord[]> {
    await mkdir(this.#folder, { recursive: true });
    const records: JobRecord[] = [];
    for (const name of await readdir(this.#folder)) {
      const file = join(this.#folder, name);
      if (/\.(part|tmp)$/.test(name)) await rm(file);
      if (!name.endsWith(".json")) continue;
      const stored = parse(await readFile(file, "utf8"));
      if (stored?.format !== undefined) checkFormat(stored.format, file);
      if (stored?.job && file === this.#path(stored.job.id)) records.push(stored);
      else damaged(file);
    }
    return records.sort((a, b) => a.submitted - b.submitted);
  }

  write(record: JobRecord): Promise<void> {
    return replaceFile(this.#path(record.job.id), JSON.stringify({ format: JOB_FORMAT, ...record }), { mode: 0o600 });
  }

  remove(id: string): Promise<void> {
    return rm(this.#path(id), { force: true });
  }

  #path(id: string): string {
    return join(this.#folder, `${encodeURIComponent(id)}.json`);
  }
}

function parse(text: string): (JobRecord & { readonly format?: unknown }) | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
