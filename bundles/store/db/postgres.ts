import { BundleError } from "bundlehost";
import { PostgresDialect, type PostgresPool, type PostgresPoolClient, sql } from "kysely";
import type { Client, PoolClient } from "pg";
import type { Db, Engine, Timeouts } from "./engine.js";
import { explainPostgres } from "./postgres-errors.js";

/** The advisory locks that writers take, one of each for a schema. The numbers are arbitrary, and must never change. */
const LOCKS = { main: 1651401836, logins: 1651401837 };
const CONNECT_TIMEOUT = 10_000;
const CLOSE_TIMEOUT = 2000;

function placeOf(url: string): string {
  // The URL of a socket has a user but no host, which `URL` does not allow.
  const parsed = [url, url.replace("@/", "@localhost/")]
    .filter((one) => URL.canParse(one))
    .map((one) => new URL(one))[0];
  if (parsed && /^postgres(ql)?:$/.test(parsed.protocol))
    return `${parsed.searchParams.get("host") ?? parsed.host}${parsed.pathname}`;
  throw new BundleError("STORE_URL_INVALID", "the store's url is not a PostgreSQL URL", {
    fix: "write it as postgres://user:password@host:5432/database, with any of @:/?#% in the password percent-encoded\nor, for a socket, as postgres://user:password@/database?host=/its/folder\nor leave it out, for SQLite",
  });
}

const cut = (client: PoolClient, error?: Error): void =>
  void (client as unknown as Client).connection.stream.destroy(error);

/** A client whose connection is cut if a statement gets no answer in time. The pool then drops it. */
function watched(client: PoolClient, deadline: number): PostgresPoolClient {
  const query = (text: string, values: unknown[]): Promise<unknown> => {
    const timer = setTimeout(() => cut(client, new Error(`no answer came in ${deadline / 1000} seconds`)), deadline);
    return client.query(text, values).finally(() => clearTimeout(timer));
  };
  return { query: query as PostgresPoolClient["query"], release: () => client.release() };
}

async function openPool(url: string, { busyTimeout, silenceTimeout }: Timeouts): Promise<PostgresPool> {
  const { default: pg } = await import("pg").catch((cause: unknown) => {
    throw new BundleError("STORE_DRIVER_MISSING", "the store's url names PostgreSQL, but the package pg is missing", {
      fix: "run: npm install pg",
      cause,
    });
  });
  const pool = new pg.Pool({
    connectionString: url,
    connectionTimeoutMillis: CONNECT_TIMEOUT,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
  });
  const clients = new Set<PoolClient>();
  // A broken connection fails the query that is using it, and the pool drops it. Unheard, it would end the process.
  pool.on("error", () => {});
  pool.on("connect", (client) => {
    clients.add(client);
    client.on("error", () => {}).on("end", () => clients.delete(client));
  });
  async function end(): Promise<void> {
    const timer = setTimeout(() => {
      for (const client of clients) cut(client);
    }, CLOSE_TIMEOUT);
    await pool.end();
    // A silent server never answers a goodbye, and its socket would keep the process alive.
    await Promise.all([...clients].map((client) => new Promise((resolve) => client.once("end", resolve))));
    clearTimeout(timer);
  }
  let ending: Promise<void> | undefined;
  return {
    connect: async () => watched(await pool.connect(), busyTimeout + silenceTimeout),
    end: () => (ending ??= end()),
  };
}

/** Two engines on one pool, each with a write lock of its own. */
export async function postgresEngines(url: string, timeouts: Timeouts): Promise<Record<keyof typeof LOCKS, Engine>> {
  const { busyTimeout, silenceTimeout } = timeouts;
  const place = placeOf(url);
  const dialect = new PostgresDialect({ pool: await openPool(url, timeouts) });
  // The server ends a transaction whose host has fallen silent, between statements or within one, and so frees its lock.
  // They are set for each transaction, as a pooler such as PgBouncer keeps no settings for a session.
  const limits = [
    `set local idle_in_transaction_session_timeout = ${silenceTimeout}`,
    `set local statement_timeout = ${busyTimeout + silenceTimeout}`,
    `set local tcp_user_timeout = ${silenceTimeout}`,
    "set local tcp_keepalives_idle = 10",
    "set local tcp_keepalives_interval = 5",
  ];
  const run = async (connection: Db, steps: string[]): Promise<void> =>
    void (await sql.raw(steps.join("; ")).execute(connection));
  const engine = (lock: number): Engine => ({
    kind: "postgres",
    dialect,
    heartbeat: silenceTimeout / 4,
    beginWrite: (connection) =>
      run(connection, [
        "begin isolation level read committed",
        ...limits,
        `set local lock_timeout = ${busyTimeout}`,
        `select pg_advisory_xact_lock(${lock}, oid::integer) from pg_namespace where nspname = current_schema()`,
        "set local lock_timeout to default",
      ]),
    beginSnapshot: (connection) => run(connection, ["begin isolation level repeatable read read only", ...limits]),
    explain: (error) => explainPostgres(error, place),
  });
  return { main: engine(LOCKS.main), logins: engine(LOCKS.logins) };
}
