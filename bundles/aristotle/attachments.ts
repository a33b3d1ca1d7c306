import { defined, type Fields, type Item, type Status, type Value } from "bundlehost.items";
import type { DumpDirectory } from "./directory.js";
import type { Dump, Row } from "./dump.js";

/** An item to which rows of other models are still being added. */
export interface Draft extends Item {
  readonly fields: Record<string, Value>;
  readonly statuses: Status[];
}

type Concepts = ReadonlyMap<string, Draft>;

export function attachStatuses(dump: Dump, concepts: Concepts, { authorities }: DumpDirectory): void {
  for (const row of dump.take("status")) {
    const entry = dump.entry(row);
    const item = dump.reference(entry, "concept", concepts);
    const authority = dump.reference(entry, "registrationAuthority", authorities);
    if (!item || !authority) continue;
    item.statuses.push(
      defined({
        authority: authority.id,
        state: entry.state("state") ?? entry.missing("state", "5"),
        date: entry.date("registrationDate") ?? entry.missing("registrationDate", "2024-01-31"),
        until: entry.date("until_date"),
        comment: entry.text("changeDetails"),
        created: entry.time("created"),
      }),
    );
  }
  for (const { statuses } of concepts.values())
    statuses.sort((a, b) => (a.created ?? "").localeCompare(b.created ?? ""));
}

export function attachValues(dump: Dump, concepts: Concepts): void {
  const meanings = new Map<string, string>();

  function attach(model: string, owner: string, table: string, key: "name" | "value"): void {
    const order = (row: Row): number => Number(row.fields.order ?? 0);
    for (const row of dump.take(model).sort((a, b) => order(a) - order(b))) {
      const entry = dump.entry(row);
      const item = dump.reference(entry, owner, concepts);
      if (!item) continue;
      entry.take("order");
      const label = entry.text(key) ?? "";
      if (key === "name") meanings.set(row.pk, label);
      const meaning = dump.reference(entry, "value_meaning", meanings);
      const cells = defined({
        [key]: label,
        meaning: entry.text("meaning") ?? meaning,
        value_meaning: meaning,
        start_date: entry.date("start_date"),
        end_date: entry.date("end_date"),
        ...entry.rest(),
      });
      item.fields[table] ??= [];
      (item.fields[table] as Fields[]).push(cells as Fields);
    }
  }

  attach("valuemeaning", "conceptual_domain", "value_meanings", "name");
  attach("permissiblevalue", "valueDomain", "permissible_values", "value");
  attach("supplementaryvalue", "valueDomain", "supplementary_values", "value");
}

/** Aristotle has a successor for each authority. The first becomes the link, and all are kept beside it. */
export function attachSuperseding(dump: Dump, concepts: Concepts, { authorities }: DumpDirectory): void {
  for (const row of dump.take("supersederelationship")) {
    const entry = dump.entry(row);
    const older = dump.reference(entry, "older_item", concepts);
    const newer = dump.reference(entry, "newer_item", concepts);
    if (!older || !newer) continue;
    const authority = dump.reference(entry, "registration_authority", authorities)?.id;
    older.fields.superseded_by ??= newer.id;
    older.fields.supersessions ??= [];
    (older.fields.supersessions as Fields[]).push(defined({ by: newer.id, authority, ...entry.rest() }) as Fields);
  }
}
