import { type CompiledQuery, type DatabaseConnection, type Dialect, Kysely, sql } from "kysely";
import { busy, type Db, type Engine } from "./engine.js";

/** PostgreSQL refuses NUL, and libsql half a surrogate pair. Bodies lose neither, as JSON escapes both. */
function storable(value: unknown): unknown {
  return typeof value === "string" ? value.replace(/[\0\p{Surrogate}]/gu, "\ufffd") : value;
}

/** The engine's dialect, with storable parameters and with errors that people can act on. */
function guarded({ dialect, explain }: Engine): Dialect {
  const driver = dialect.createDriver();
  const originals = new WeakMap<DatabaseConnection, DatabaseConnection>();
  const rethrow = (error: unknown): never => {
    throw explain(error) ?? error;
  };
  const unused = (): never => {
    throw new Error("the store reads in batches, and begins its own transactions");
  };
  return {
    createAdapter: () => dialect.createAdapter(),
    createIntrospector: (db) => dialect.createIntrospector(db),
    createQueryCompiler: () => dialect.createQueryCompiler(),
    createDriver: () => ({
      init: () => driver.init(),
      destroy: () => driver.destroy(),
      async acquireConnection() {
        const original = await driver.acquireConnection().catch(rethrow);
        const connection: DatabaseConnection = {
          executeQuery: <R>(query: CompiledQuery) =>
            original.executeQuery<R>({ ...query, parameters: query.parameters.map(storable) }).catch(rethrow),
          streamQuery: unused,
        };
        originals.set(connection, original);
        return connection;
      },
      releaseConnection: (connection) => driver.releaseConnection(originals.get(connection) ?? connection),
      beginTransaction: unused,
      commitTransaction: unused,
      rollbackTransaction: unused,
    }),
  };
}

/** One writer at a time, across all processes; any number of readers beside it. */
export class Database {
  /** For reads outside a transaction. */
  readonly db: Db;
  readonly kind: Engine["kind"];
  readonly #engine: Engine;
  readonly #timeout: number;
  #lastWriter: Promise<unknown> = Promise.resolve();

  constructor(engine: Engine, timeout: number) {
    this.db = new Kysely({ dialect: guarded(engine) });
    this.kind = engine.kind;
    this.#engine = engine;
    this.#timeout = timeout;
  }

  /** Writers of this process queue here, so that those waiting hold no connection. */
  write<R>(work: (db: Db) => Promise<R>): Promise<R> {
    return new Promise((resolve, reject) => {
      let gaveUp = false;
      const timer = setTimeout(() => {
        gaveUp = true;
        reject(busy());
      }, this.#timeout);
      this.#lastWriter = this.#lastWriter.then(() => {
        clearTimeout(timer);
        return gaveUp ? undefined : this.#transaction(this.#engine.beginWrite, work).then(resolve, reject);
      });
    });
  }

  snapshot<R>(work: (db: Db) => Promise<R>): Promise<R> {
    return this.#transaction(this.#engine.beginSnapshot, work);
  }

  /** Once the writes that have been asked for are done. */
  async idle(): Promise<void> {
    await this.#lastWriter;
  }

  async close(): Promise<void> {
    await this.idle();
    await this.db.destroy();
  }

  #transaction<R>(begin: (db: Db) => Promise<void>, work: (db: Db) => Promise<R>): Promise<R> {
    return this.db.connection().execute(async (db) => {
      const { heartbeat } = this.#engine;
      // A failure of the connection is reported by the transaction's own next statement.
      const timer = heartbeat && setInterval(() => sql`select 1`.execute(db).catch(() => {}), heartbeat);
      try {
        await begin(db);
        const result = await work(db);
        await sql`commit`.execute(db);
        return result;
      } catch (error) {
        // Fails only where the transaction has not begun, or the database has ended it already.
        await sql`rollback`.execute(db).catch(() => {});
        throw error;
      } finally {
        clearInterval(timer);
      }
    });
  }
}
