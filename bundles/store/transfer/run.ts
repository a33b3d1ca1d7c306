import { isDeepStrictEqual } from "node:util";
import type { Content } from "bundlehost.items";
import type { ImportOptions, UploadOptions } from "../contract/imports.js";
import type { Rights } from "../permissions.js";
import type { Scope, Transaction } from "../transaction.js";
import type { Notes } from "./notes.js";

/** What the steps of one import share. */
export interface Run {
  readonly scope: Scope;
  /** Absent in a preview. */
  readonly tx: Transaction | undefined;
  readonly options: ImportOptions & UploadOptions;
  /** The name of the user who imports; absent for a command. */
  readonly user: string | undefined;
  /** That user's rights, unless they are a superuser. */
  readonly limits: Rights | undefined;
  readonly notes: Notes;
  readonly columns: Content["columns"];
  /** Whether whoever imports may expect what the file leaves out to go, and so must hear that it stays. */
  readonly tellsOfOmissions: boolean;
}

/** Whether the second would be stored as the first is. */
export const isSame = (stored: object, read: object): boolean =>
  isDeepStrictEqual(stored, JSON.parse(JSON.stringify(read)));

export function tooLarge({ notes }: Run, label: string, excess: string): Error {
  return notes.error("IMPORT_LIMIT", `${label} has ${excess}`, { fix: "shorten it" });
}
