import { setImmediate as nextTurn } from "node:timers/promises";
import { type Content, defined, type Item } from "bundlehost.items";
import { sql } from "kysely";
import type { ImportOptions, ImportReport, ImportSummary, UploadOptions } from "../contract/imports.js";
import { LIMITS } from "../contract/values.js";
import { inBatches } from "../db/batches.js";
import type { Db } from "../db/engine.js";
import { Input } from "../input.js";
import { borrowersOf, index } from "../items/indexer.js";
import { ItemReader } from "../items/reader.js";
import { changesBetween } from "../items/revisions.js";
import type { Rights } from "../permissions.js";
import type { Scope, Transaction } from "../transaction.js";
import { EntryImport } from "./import-entries.js";
import { ItemImport, type Step } from "./import-items.js";
import { GroupMatcher } from "./match-groups.js";
import { ItemMatcher } from "./match-items.js";
import { isExport } from "./merge.js";
import { Notes } from "./notes.js";
import type { Run } from "./run.js";

export const NOTHING_IMPORTED: ImportSummary = { added: 0, updated: 0, unchanged: 0, kept: 0, warnings: [] };

export async function hasHeldItems(db: Db): Promise<boolean> {
  return (await db.selectFrom("registry").select("has_held_items").executeTakeFirstOrThrow()).has_held_items === 1;
}

export interface ImportRequest {
  readonly file: string;
  readonly content: Content;
  readonly options: ImportOptions & UploadOptions;
  /** Those of the user who imports. Without them, nothing is checked. */
  readonly rights?: Rights;
  /** Throws once the import should end. */
  checkpoint(): void;
}

/** Imports within a transaction. Given a scope that is none, it writes nothing, and tells what it would have done. */
export async function importContent(scope: Scope | Transaction, request: ImportRequest): Promise<ImportReport> {
  const { content, rights, checkpoint } = request;
  const run = runOf(scope, request);
  const { tx, notes, limits, options } = run;
  const progress: ImportOptions["progress"] = async (step, done, total) => {
    checkpoint();
    await options.progress?.(step, done, total);
    // One item can hold 100,000 codes, so other requests get a turn between the steps too, not only between batches.
    await nextTurn();
  };
  await nextTurn();
  const authorities = new GroupMatcher("authority", scope.directory, content, notes, !limits);
  const workgroups = new GroupMatcher("workgroup", scope.directory, content, notes, !limits);
  const matcher = new ItemMatcher(scope, content.items, notes, limits);
  await matcher.identify(content.items);
  const ifMissing = limits ? "unseen" : "missing";
  const withGroups = (item: Item): Item =>
    defined({
      ...item,
      workgroup: item.workgroup && workgroups.idOf(item.workgroup, ifMissing),
      statuses: item.statuses.map((status) => ({
        ...status,
        authority: authorities.idOf(status.authority, ifMissing),
      })),
    });

  const entries = new EntryImport(run);
  await entries.directory(content, authorities, workgroups);
  const items = new ItemImport(run);
  const counts = { added: 0, updated: 0, unchanged: 0, kept: 0 };
  const listed: Step[] = [];
  let done = 0;
  for await (const batch of inBatches(content.items)) {
    for (const step of await items.put((await matcher.translate(batch)).map(withGroups))) {
      counts[step.outcome]++;
      if (step.outcome !== "unchanged" && listed.length < LIMITS.reportedItems) listed.push(step);
    }
    done += batch.length;
    await progress("storing", done, content.items.length);
  }
  const reviewed = await entries.reviews(
    (content.reviews ?? []).map((review) => ({
      ...review,
      authority: authorities.idOf(review.authority, ifMissing),
      items: review.items.map((id) => matcher.idOf(id)),
      parts: review.parts.map((id) => matcher.idOf(id)),
    })),
  );

  if (tx && items.written.size + reviewed.length > 0) {
    // PostgreSQL would otherwise plan the reads that follow for the table as it was.
    if (tx.kind === "postgres") await sql`analyze items`.execute(tx.db);
    const keys = new Set([
      ...items.written.values(),
      ...reviewed,
      ...(await borrowersOf(tx, [...items.written.keys()])),
    ]);
    await index(tx, keys, (indexed) => progress("indexing", indexed, keys.size));
    await tx.db.updateTable("registry").set({ has_held_items: 1 }).execute();
    tx.changes.add("content");
  }
  const coming = rights && new Set(content.items.map(({ id }) => matcher.idOf(id)));
  const show = async (all: Item[]): Promise<Item[]> => (rights ? new ItemReader(scope, rights).show(all, coming) : all);
  return { ...counts, warnings: notes.warnings(), items: await describe(scope, listed, show), others: entries.report };
}

function runOf(scope: Scope | Transaction, { file, content, options, rights }: ImportRequest): Run {
  if (options.workgroup !== undefined && !rights?.submitTo(options.workgroup))
    new Input().fail("workgroup", "must be one to which you may submit, and not archived");
  const isWhole = !rights && isExport(content);
  const replace = options.replace || (options.overwrite && isWhole);
  return {
    scope,
    tx: "changes" in scope ? scope : undefined,
    options: { ...options, replace, overwrite: options.overwrite || replace },
    user: rights?.requireUser().name,
    limits: rights?.administer() ? undefined : rights,
    notes: new Notes(file, content.warnings),
    columns: content.columns,
    tellsOfOmissions: !rights && !replace && (isWhole || !!options.overwrite),
  };
}

async function describe(
  { catalogue }: Scope,
  steps: readonly Step[],
  show: (items: Item[]) => Promise<Item[]>,
): Promise<ImportReport["items"]> {
  const before = new Map(
    (await show(steps.flatMap(({ stored }) => stored?.item ?? []))).map((item) => [item.id, item]),
  );
  const after = await show(steps.map(({ item }) => item));
  return steps.map(({ outcome }, place) => {
    const item = after[place] as Item;
    const old = before.get(item.id);
    return { outcome, item, differences: old ? changesBetween(catalogue, old, item) : [] };
  });
}
