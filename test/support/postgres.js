import { randomUUID } from "node:crypto";
import pg from "pg";

/** The URL of a superuser's connection to a server that tests may make databases on. */
export const postgresServer = process.env.BUNDLEHOST_TEST_POSTGRES;

/** Runs one statement on a connection of its own, and gives the rows. */
export async function runSql(url, text) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text)).rows;
  } finally {
    await client.end();
  }
}

/** An empty place for a store. It is a schema, which takes far less time to make than a database. */
export async function createDatabase() {
  if (!postgresServer) throw new Error("set BUNDLEHOST_TEST_POSTGRES to the URL of a PostgreSQL superuser");
  const name = `test_${randomUUID().replaceAll("-", "")}`;
  await runSql(postgresServer, `create schema ${name}`);
  const url = new URL(postgresServer);
  url.searchParams.set("options", `-csearch_path=${name}`);
  url.searchParams.set("application_name", name);
  return { url: url.href, name, drop: () => runSql(postgresServer, `drop schema ${name} cascade`) };
}
