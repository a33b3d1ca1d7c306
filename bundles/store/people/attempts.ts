import { sql } from "kysely";
import { StoreError } from "../contract/errors.js";
import { LIMITS } from "../contract/values.js";
import type { Database } from "../db/database.js";
import { digest } from "./secrets.js";

/**
 * Runs a check of a password within the limits on failures, which all hosts share. The attempt counts as failed from
 * before the check, so that many at once get no further than one after the other.
 */
export async function attempt(
  database: Database,
  who: { readonly name: string; readonly address?: string },
  check: () => Promise<boolean>,
): Promise<boolean> {
  const { minutes, nameAndAddress, name, address } = LIMITS.logIn;
  // Hashed, since people type passwords into the box for the name.
  const subject = (...parts: (string | undefined)[]): string => digest(JSON.stringify(parts));
  const lower = who.name.trim().toLowerCase();
  const pair = subject("both", lower, who.address);
  const limits = new Map<string, number>([
    [pair, nameAndAddress],
    [subject("name", lower), name],
  ]);
  if (who.address !== undefined) limits.set(subject("address", who.address), address);
  const subjects = [...limits.keys()];

  await database.write(async (db) => {
    const now = Date.now();
    await db.deleteFrom("attempts").where("expires", "<=", new Date(now).toISOString()).execute();
    const counts = await db.selectFrom("attempts").selectAll().where("subject", "in", subjects).execute();
    const ends = counts
      .filter((row) => row.failures >= (limits.get(row.subject) ?? 0))
      .map((row) => Date.parse(row.expires));
    if (ends.length > 0) {
      const wait = Math.ceil((Math.max(...ends) - now) / 60_000);
      throw new StoreError("LOGIN_LIMIT", "there have been too many failed attempts to log in", {
        fix: `try again in ${wait} ${wait === 1 ? "minute" : "minutes"}`,
      });
    }
    const expires = new Date(now + minutes * 60_000).toISOString();
    await db
      .insertInto("attempts")
      .values(subjects.map((one) => ({ subject: one, failures: 1, expires })))
      .onConflict((conflict) => conflict.column("subject").doUpdateSet({ failures: sql`attempts.failures + 1` }))
      .execute();
  });

  if (!(await check())) return false;
  await database.write(async (db) => {
    await db.deleteFrom("attempts").where("subject", "=", pair).execute();
    await db.updateTable("attempts").set({ failures: sql`failures - 1` }).where("subject", "in", subjects).execute();
  });
  return true;
}
