import { join } from "node:path";
import { sql } from "kysely";
import { inBatches } from "./batches.js";
import { Database } from "./database.js";
import type { Timeouts } from "./engine.js";
import { LOGIN_TABLES, migrate } from "./migrations.js";

export const STORE_FILE = "registry.sqlite";

/** Sessions and failed log-ins have a write lock of their own, so that people can log in during a long import. */
export interface Databases {
  readonly main: Database;
  readonly logins: Database;
}

export async function openFile(file: string, timeout: number): Promise<Database> {
  return new Database((await import("./sqlite.js")).sqliteEngine(file, timeout), timeout);
}

async function connect(url: string | undefined, folder: () => string, timeouts: Timeouts): Promise<Databases> {
  const { busyTimeout } = timeouts;
  if (url) {
    const { main, logins } = await (await import("./postgres.js")).postgresEngines(url, timeouts);
    return { main: new Database(main, busyTimeout), logins: new Database(logins, busyTimeout) };
  }
  return {
    main: await openFile(join(folder(), STORE_FILE), busyTimeout),
    logins: await openFile(join(folder(), "sessions.sqlite"), busyTimeout),
  };
}

/** A SQLite file has one write lock, so the log-ins get a file of their own. Version 1 had them in the main one. */
async function separateLogins({ main, logins }: Databases): Promise<void> {
  const sessions = await main.db.selectFrom("sessions").selectAll().execute();
  const attempts = await main.db.selectFrom("attempts").selectAll().execute();
  await logins.write(async (db) => {
    for (const table of LOGIN_TABLES) await sql.raw(`create table if not exists ${table}`).execute(db);
    for await (const rows of inBatches(sessions)) await db.insertInto("sessions").orIgnore().values(rows).execute();
    for await (const rows of inBatches(attempts)) await db.insertInto("attempts").orIgnore().values(rows).execute();
  });
  if (sessions.length + attempts.length === 0) return;
  await main.write(async (db) => {
    await db.deleteFrom("sessions").execute();
    await db.deleteFrom("attempts").execute();
  });
}

export async function closeAll({ main, logins }: Databases): Promise<void> {
  await logins.idle();
  await main.close();
  await logins.close();
}

/** In PostgreSQL if there is a URL, and else in the folder, which is asked for only then. */
export async function openDatabases(
  url: string | undefined,
  folder: () => string,
  timeouts: Timeouts,
): Promise<Databases> {
  const databases = await connect(url, folder, timeouts);
  try {
    await migrate(databases.main);
    if (!url) await separateLogins(databases);
    return databases;
  } catch (error) {
    await closeAll(databases);
    throw error;
  }
}
