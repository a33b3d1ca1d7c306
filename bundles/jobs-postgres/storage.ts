import { BundleError, messageOf } from "bundlehost";
import { checkFormat, JOB_FORMAT, type JobStorage, Quota, type StoredFile } from "bundlehost.jobs";
import type { Pool, QueryResultRow } from "pg";

const CHUNK_SIZE = 256 * 1024;

// Several statements in one query are one transaction, and the lock keeps hosts that start together from clashing.
const SCHEMA = `
  select pg_advisory_xact_lock(hashtext('bundlehost_job_files'));
  create table if not exists bundlehost_job_files (
    name text primary key,
    format integer not null,
    size bigint,
    written timestamptz not null default now()
  );
  create table if not exists bundlehost_job_chunks (
    name text not null references bundlehost_job_files on delete cascade,
    position integer not null,
    bytes bytea not null,
    primary key (name, position)
  )`;

/** Keeps files in chunks, so that none is ever whole in memory. A file has no size until its last chunk is in. */
export class PostgresStorage implements JobStorage {
  readonly #pool: Pool;
  readonly #quota: Quota;
  #schema: Promise<unknown> | undefined;

  constructor(pool: Pool, maxBytes: number) {
    this.#pool = pool;
    this.#quota = new Quota(maxBytes, async () => {
      const sql = "select coalesce(sum(octet_length(bytes)), 0) as used from bundlehost_job_chunks";
      return Number((await this.#query<{ used: string }>(sql))?.used);
    });
  }

  async write(name: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    await this.#query("insert into bundlehost_job_files (name, format) values ($1, $2)", name, JOB_FORMAT);
    try {
      let size = 0;
      let position = 0;
      for await (const bytes of this.#quota.meter(inChunks(content))) {
        await this.#query(
          `with touched as (update bundlehost_job_files set written = now() where name = $1)
           insert into bundlehost_job_chunks values ($1, $2, $3)`,
          name,
          position++,
          bytes,
        );
        size += bytes.length;
      }
      await this.#query("update bundlehost_job_files set size = $2, written = now() where name = $1", name, size);
    } catch (error) {
      // The sweep takes the rows if this cannot.
      await this.remove(name).catch(() => {});
      throw error;
    }
  }

  async read(name: string): Promise<StoredFile | undefined> {
    const file = await this.#query<{ format: number; size: string }>(
      "select format, size from bundlehost_job_files where name = $1 and size is not null",
      name,
    );
    if (!file) return undefined;
    checkFormat(file.format, `the stored file ${name}`);
    const size = Number(file.size);
    return { size, content: { [Symbol.asyncIterator]: () => this.#chunks(name, size) } };
  }

  async remove(name: string): Promise<void> {
    await this.#query("delete from bundlehost_job_files where name = $1", name);
  }

  async sweep(age: number): Promise<void> {
    await this.#query("delete from bundlehost_job_files where written < now() - $1 * interval '1 millisecond'", age);
  }

  async *#chunks(name: string, size: number): AsyncGenerator<Uint8Array> {
    for (let position = 0, sent = 0; sent < size; position++) {
      const chunk = await this.#query<{ bytes: Buffer }>(
        "select bytes from bundlehost_job_chunks where name = $1 and position = $2",
        name,
        position,
      );
      if (!chunk) throw new BundleError("JOBS_UNAVAILABLE", `the stored file ${name} expired while it was being read`);
      sent += chunk.bytes.length;
      yield chunk.bytes;
    }
  }

  /** Gives the first row. */
  async #query<Row extends QueryResultRow>(sql: string, ...values: unknown[]): Promise<Row | undefined> {
    try {
      this.#schema ??= this.#pool.query(SCHEMA);
      await this.#schema;
      return (await this.#pool.query<Row>(sql, values)).rows[0];
    } catch (cause) {
      this.#schema = undefined;
      throw new BundleError("JOBS_UNAVAILABLE", "the storage of job results cannot be used", {
        reason: `PostgreSQL: ${messageOf(cause)}`,
        fix: "try again in a moment",
        cause,
      });
    }
  }
}

async function* inChunks(content: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  let pending: Uint8Array[] = [];
  let length = 0;
  for await (const piece of content) {
    pending.push(piece);
    length += piece.length;
    if (length < CHUNK_SIZE) continue;
    let bytes = Buffer.concat(pending);
    for (; bytes.length >= CHUNK_SIZE; bytes = bytes.subarray(CHUNK_SIZE)) yield bytes.subarray(0, CHUNK_SIZE);
    pending = [bytes];
    length = bytes.length;
  }
  if (length > 0) yield Buffer.concat(pending);
}
