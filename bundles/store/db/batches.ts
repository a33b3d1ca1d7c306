import { setImmediate as nextTurn } from "node:timers/promises";

const ROWS_PER_STATEMENT = 500;

/**
 * A list in pieces that fit one statement. SQLite answers without ever yielding, so the event loop gets a turn between
 * them: requests are served, signals heard, and libsql's native memory is freed.
 */
export async function* inBatches<T>(list: readonly T[], size = ROWS_PER_STATEMENT): AsyncGenerator<T[]> {
  for (let start = 0; start < list.length; start += size) {
    if (start > 0) await nextTurn();
    yield list.slice(start, start + size);
  }
}

export async function collect<T, R>(list: readonly T[], fetch: (batch: T[]) => Promise<readonly R[]>): Promise<R[]> {
  const results: (readonly R[])[] = [];
  for await (const batch of inBatches(list)) results.push(await fetch(batch));
  return results.flat();
}
