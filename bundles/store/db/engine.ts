import type { Dialect, Kysely } from "kysely";
import { StoreError } from "../contract/errors.js";
import type { Tables } from "./tables.js";

export type Db = Kysely<Tables>;

/** What differs between SQLite and PostgreSQL in opening a database and its transactions. */
export interface Engine {
  readonly kind: "sqlite" | "postgres";
  readonly dialect: Dialect;
  /** Begins a transaction on this connection once no other process is writing. */
  beginWrite(connection: Db): Promise<void>;
  /** Begins a transaction that sees one moment, and blocks nobody. */
  beginSnapshot(connection: Db): Promise<void>;
  /** Milliseconds after which an idle transaction must show that it is alive. */
  readonly heartbeat?: number;
  /** The error for people, if this is one that an operator can act on. */
  explain(error: unknown): StoreError | undefined;
}

/** In milliseconds. */
export interface Timeouts {
  readonly busyTimeout: number;
  readonly silenceTimeout: number;
}

export function busy(): StoreError {
  return new StoreError("STORE_BUSY", "the store is busy with a long write, such as an import", {
    fix: "nothing was changed; try again when that is done",
  });
}

export function codeOf(error: unknown): string {
  return String((error as { code?: unknown } | undefined)?.code ?? "");
}
