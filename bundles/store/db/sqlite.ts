import { chmodSync, existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import {
  type CompiledQuery,
  type DatabaseConnection,
  type Driver,
  type QueryResult,
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
  sql,
} from "kysely";
import Libsql from "libsql";
import { StoreError } from "../contract/errors.js";
import { busy, codeOf, type Engine } from "./engine.js";

const CACHED_STATEMENTS = 200;
const IDLE_CONNECTIONS = 4;

const isBusy = (error: unknown): boolean => codeOf(error).startsWith("SQLITE_BUSY");

/** SQLite's own busy handler would block the event loop, and with it a writer in this very process. */
async function patiently<T>(attempt: () => T, timeout: number): Promise<T> {
  const deadline = Date.now() + timeout;
  for (let pause = 1; ; pause = Math.min(pause * 2, 50)) {
    try {
      return attempt();
    } catch (error) {
      if (!isBusy(error)) throw error;
      if (Date.now() > deadline) throw busy();
      await sleep(pause);
    }
  }
}

class Connection implements DatabaseConnection {
  readonly #database: Libsql.Database;
  readonly #timeout: number;
  readonly #statements = new Map<string, Libsql.Statement>();

  constructor(file: string, timeout: number) {
    const isNew = !existsSync(file);
    this.#database = new Libsql(file);
    // It holds private items and password hashes.
    if (isNew) chmodSync(file, 0o600);
    this.#timeout = timeout;
  }

  async configure(): Promise<void> {
    const settings = [
      "journal_mode = wal",
      "synchronous = full",
      "cache_size = -16000",
      "journal_size_limit = 8000000",
    ];
    for (const setting of settings) await patiently(() => this.#database.exec(`pragma ${setting}`), this.#timeout);
  }

  executeQuery<R>(query: CompiledQuery): Promise<QueryResult<R>> {
    return patiently(() => this.#run<R>(query), this.#timeout);
  }

  streamQuery(): never {
    throw new Error("the store reads in batches, not streams");
  }

  /** Moves all that is committed from the write-ahead log into the file itself, so that a copy of the file is whole. */
  async checkpoint(): Promise<void> {
    // Another process that is at work prevents this, and does the same when it stops in its turn.
    await patiently(() => this.#database.exec("pragma wal_checkpoint(truncate)"), 0).catch(() => {});
  }

  close(): void {
    this.#statements.clear();
    this.#database.close();
  }

  #run<R>({ sql: text, parameters }: CompiledQuery): QueryResult<R> {
    const isQuery = /^\s*(select|with)\b/.test(text);
    // libsql binds every number as a float, which FTS5 does not take for a row id.
    const values = parameters.map((value) => (Number.isInteger(value) ? BigInt(value as number) : value));
    if (isQuery) return { rows: this.#prepare(text).all(values) as R[] };
    // Above all for BEGIN: prepared, and refused as busy, it would stay open and pin this connection to the past.
    if (values.length === 0) this.#database.exec(text);
    else this.#prepare(text).run(values);
    return { rows: [] };
  }

  #prepare(text: string): Libsql.Statement {
    const statement = this.#statements.get(text) ?? this.#database.prepare(text);
    this.#statements.delete(text);
    this.#statements.set(text, statement);
    if (this.#statements.size > CACHED_STATEMENTS) this.#statements.delete(this.#statements.keys().next().value ?? "");
    return statement;
  }
}

/** Each transaction has a connection of its own, so that reads go on, and see nothing of it until it commits. */
class Pool implements Driver {
  readonly #open: () => Connection;
  readonly #idle: Connection[] = [];
  #closed = false;

  constructor(open: () => Connection) {
    this.#open = open;
  }

  async init(): Promise<void> {}

  async acquireConnection(): Promise<Connection> {
    const idle = this.#idle.pop();
    if (idle) return idle;
    const connection = this.#open();
    await connection.configure();
    return connection;
  }

  async releaseConnection(connection: Connection): Promise<void> {
    if (this.#closed) await connection.checkpoint();
    if (this.#closed || this.#idle.length >= IDLE_CONNECTIONS) connection.close();
    else this.#idle.push(connection);
  }

  async destroy(): Promise<void> {
    this.#closed = true;
    // SQLite would do this as its last connection closes, but libsql keeps them open until their statements are collected.
    await this.#idle[0]?.checkpoint();
    for (const connection of this.#idle.splice(0)) connection.close();
  }

  beginTransaction = notThroughKysely;
  commitTransaction = notThroughKysely;
  rollbackTransaction = notThroughKysely;
}

async function notThroughKysely(): Promise<void> {
  throw new Error("transactions go through Database.write and Database.snapshot");
}

export function sqliteEngine(file: string, timeout: number): Engine {
  const open = (): Connection => new Connection(file, timeout);
  return {
    kind: "sqlite",
    dialect: {
      createAdapter: () => new SqliteAdapter(),
      createDriver: () => new Pool(open),
      createIntrospector: (db) => new SqliteIntrospector(db),
      createQueryCompiler: () => new SqliteQueryCompiler(),
    },
    beginWrite: async (connection) => void (await sql`begin immediate`.execute(connection)),
    beginSnapshot: async (connection) => void (await sql`begin`.execute(connection)),
    explain(error) {
      const message = error instanceof Error ? error.message : "";
      const broken = /^SQLITE_(NOTADB|CORRUPT|FULL|READONLY|CANTOPEN|IOERR)/.test(codeOf(error));
      if (!broken && !message.includes("Unable to open connection")) return undefined;
      return new StoreError("STORE_UNAVAILABLE", "the store's file cannot be used", {
        reason: `${file}: ${message}`,
        fix: "check the disk's free space and the file's permissions, or restore the file from a backup",
        cause: error,
      });
    },
  };
}
