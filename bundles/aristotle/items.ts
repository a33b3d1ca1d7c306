import {
  type Catalogue,
  CONCEPT,
  coerce,
  defined,
  type Entry,
  type Item,
  looseKey,
  type Value,
} from "bundlehost.items";
import { attachStatuses, attachSuperseding, attachValues, type Draft } from "./attachments.js";
import type { DumpDirectory } from "./directory.js";
import { type Dump, identify, type Row } from "./dump.js";

/** An item whose rows are joined, but whose links are still keys of the dump. */
interface Joined {
  readonly pk: string;
  readonly id: string;
  readonly type: string;
  readonly entry: Entry;
}

/** Columns that only tie rows together, or cache what the statuses say. */
const PLUMBING = /^_is_(public|locked)$|^_type$|_ptr(_id)?$/;

export function readItems(dump: Dump, directory: DumpDirectory, catalogue: Catalogue): Item[] {
  // Concepts share one run of keys; each unmanaged type has its own.
  const tables = new Map([[CONCEPT, joinConcepts(dump, catalogue)]]);
  for (const { name } of catalogue.types.filter((type) => type.unmanaged)) {
    tables.set(
      name,
      dump.take(looseKey(name)).map((row) => join(dump, name, row)),
    );
  }
  const ids = new Map([...tables].map(([name, all]) => [name, new Map(all.map(({ pk, id }) => [pk, id]))]));
  const idsOf = (type: string): Map<string, string> =>
    ids.get(catalogue.get(type)?.unmanaged ? (catalogue.get(type)?.name ?? type) : CONCEPT) ?? new Map();

  const items: Item[] = [];
  const concepts = new Map<string, Draft>();
  for (const [table, all] of tables) {
    for (const { pk, id, type, entry } of all) {
      const draft: Draft = defined({
        id,
        uuid: id,
        type,
        name: entry.text("name") ?? "",
        workgroup: dump.reference(entry, "workgroup", directory.workgroups)?.id,
        submitter: dump.reference(entry, "submitter", directory.users)?.name,
        created: entry.time("created"),
        modified: entry.time("modified"),
        statuses: [],
        fields: readFields(dump, entry, type, catalogue, idsOf),
      });
      items.push(draft);
      if (table !== CONCEPT) continue;
      draft.fields.origin_id = pk;
      concepts.set(pk, draft);
    }
  }
  attachStatuses(dump, concepts, directory);
  attachValues(dump, concepts);
  attachSuperseding(dump, concepts, directory);
  refuseTwins(dump, [...tables.values()].flat());
  return items;
}

function join(dump: Dump, type: string, base: Row, typed: readonly Row[] = []): Joined {
  const entry = dump.entry(base, ...typed);
  return { pk: base.pk, id: identify(base, entry), type, entry };
}

/** A concept is a `_concept` row, and a row with the same key for its type and for each parent of that. */
function joinConcepts(dump: Dump, catalogue: Catalogue): Joined[] {
  const bases = dump.take("_concept");
  const typed = new Map(bases.map((row): [string, Row[]] => [row.pk, []]));
  const depth = (row: Row): number => catalogue.get(row.model)?.lineage.length ?? 0;
  for (const type of catalogue.types.filter(({ unmanaged }) => !unmanaged)) {
    for (const row of dump.take(looseKey(type.name))) dump.follow(dump.entry(row), "pk", row.pk, typed)?.push(row);
  }
  adoptUnknownTypes(dump, typed);
  return bases.map((base) => {
    const rows = (typed.get(base.pk) ?? []).sort((a, b) => depth(a) - depth(b));
    const own = rows.at(-1);
    const type = own && catalogue.get(own.model)?.name;
    if (!type) {
      const summary = own
        ? `no type is installed for ${own.label}; its item is kept, with its links as keys of the dump`
        : "this concept has no row for its type; it is kept as an item of the type Unknown";
      dump.findings.warn(
        [(own ?? base).index],
        summary,
        () => "install a bundle with that type, and read the dump again",
      );
    }
    return join(dump, type ?? own?.model ?? "Unknown", base, rows);
  });
}

/** An unknown model is an item type if each of its rows has the key of a concept that no other model claims. */
function adoptUnknownTypes(dump: Dump, typed: ReadonlyMap<string, Row[]>): void {
  const isTypeRow = ({ pk, fields }: Row): boolean => typed.get(pk)?.length === 0 && !("created" in fields);
  for (const [model, rows] of dump.remaining()) {
    if (
      /^(status|(permissible|supplementary)value|valuemeaning|supersederelationship|review(request|comment)|possumprofile|stewardorganisation)$/.test(
        model,
      )
    )
      continue;
    if (rows.every(isTypeRow)) for (const row of dump.take(model)) typed.get(row.pk)?.push(row);
  }
}

function readFields(
  dump: Dump,
  entry: Entry,
  type: string,
  catalogue: Catalogue,
  idsOf: (type: string) => ReadonlyMap<string, string>,
): Record<string, Value> {
  const fields: [string, Value][] = [];
  for (const [name, value] of Object.entries(entry.rest() ?? {})) {
    const field = catalogue.field(type, name);
    if (field?.to) {
      const targets = idsOf(field.to);
      const found = entry.words(name).flatMap((pk) => dump.follow(entry, name, pk, targets) ?? []);
      if (found[0]) fields.push([name, field.many ? found : found[0]]);
    } else if (!PLUMBING.test(name)) fields.push([name, field ? coerce(field, value) : value]);
  }
  return Object.fromEntries(fields);
}

function refuseTwins(dump: Dump, all: readonly Joined[]): void {
  const seen = new Set<string>();
  for (const { id, entry } of all) {
    if (seen.has(id)) throw dump.findings.error(entry.path, "this item is in the dump twice", "remove one of its rows");
    seen.add(id);
  }
}
