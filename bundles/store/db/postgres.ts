import { BundleError } from "bundlehost";
import { PostgresDialect, sql } from "kysely";
import type { Pool } from "pg";
import { StoreError } from "../contract/errors.js";
import { busy, codeOf, type Engine } from "./engine.js";

/** The advisory lock that every writer takes: one for each schema. The number is arbitrary, and must never change. */
const TAKE_WRITE_LOCK = `select pg_advisory_xact_lock(1651401836, oid::integer) from pg_namespace
  where nspname = current_schema()`;
const LOCK_NOT_AVAILABLE = "55P03";
/** Network errors, and the classes of SQLSTATE for connections, log-ins, databases, rights, resources and shutdowns. */
const UNREACHABLE = /^(E[A-Z_]+$|08|28|3D|42501|53|57P)/;

function placeOf(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed && /^postgres(ql)?:$/.test(parsed.protocol)) return `${parsed.host}${parsed.pathname}`;
  throw new BundleError("STORE_URL_INVALID", "the store's url is not a PostgreSQL URL", {
    fix: "write it as postgres://user:password@host:5432/database, with any of @:/?#% in the password percent-encoded\nor leave it out, for SQLite",
  });
}

async function openPool(url: string): Promise<Pool> {
  const { default: pg } = await import("pg").catch((cause: unknown) => {
    throw new BundleError("STORE_DRIVER_MISSING", "the store's url names PostgreSQL, but the package pg is missing", {
      fix: "run: npm install pg",
      cause,
    });
  });
  const pool = new pg.Pool({ connectionString: url, connectionTimeoutMillis: 10_000 });
  // A broken connection fails the query that is using it, and the pool drops it. Unheard, it would end the process.
  pool.on("error", () => {});
  pool.on("connect", (client) => client.on("error", () => {}));
  return pool;
}

export async function postgresEngine(url: string, timeout: number): Promise<Engine> {
  const place = placeOf(url);
  return {
    kind: "postgres",
    dialect: new PostgresDialect({ pool: await openPool(url) }),
    async beginWrite(connection) {
      const steps = [
        "begin isolation level read committed",
        `set local lock_timeout = ${timeout}`,
        TAKE_WRITE_LOCK,
        "set local lock_timeout to default",
      ];
      await sql.raw(steps.join("; ")).execute(connection);
    },
    async beginSnapshot(connection) {
      await sql`begin isolation level repeatable read read only`.execute(connection);
    },
    explain(error) {
      if (codeOf(error) === LOCK_NOT_AVAILABLE) return busy();
      const message = error instanceof Error ? error.message : "";
      const lost = /^(Connection terminated|timeout exceeded|Client has encountered|SASL:|The server does not)/.test(
        message,
      );
      if (!lost && !UNREACHABLE.test(codeOf(error))) return undefined;
      return new StoreError("STORE_UNAVAILABLE", "the store's PostgreSQL database cannot be used", {
        reason: `${place}: ${message || codeOf(error)}`,
        fix: "check that the server runs, that the database exists, and the user and password in the store's url",
        cause: error,
      });
    },
  };
}
