import type { Catalogue } from "../catalogue.js";
import { COMMA_FIX, Entry } from "../entry.js";
import { CONCEPT, coerce, valueProblem } from "../fields.js";
import { type Findings, type Path, suggest } from "../findings.js";
import { type Fields, type Item, idFromName, isRecord, uuidFor, type Value } from "../item.js";
import type { Field } from "../item-type.js";
import type { Status } from "../status.js";
import { looseKey } from "../text.js";
import { defined, RESERVED_KEYS } from "./record.js";

export interface ItemReading {
  readonly catalogue: Catalogue;
  readonly findings: Findings;
  /** These take the entry's key of that name, and give the id of what it names. */
  authorityOf(entry: Entry): string | undefined;
  workgroupOf(entry: Entry): string | undefined;
}

export function readItem(entry: Entry, reading: ItemReading): Item {
  const type = readType(entry, reading);
  const name = entry.text("name") ?? entry.missing("name", "Person");
  const uuid = entry.word("uuid");
  const id = entry.word("id") ?? uuid ?? idFromName(type, name);
  const statusesPath = [...entry.path, entry.spelling("statuses")];
  const statuses = entry
    .list("statuses")
    .map((status, index) =>
      readStatus(new Entry(status, [...statusesPath, index], reading.findings, "status"), reading),
    );
  return defined({
    id,
    uuid: uuidFor(uuid ?? id),
    type,
    name,
    statuses,
    workgroup: reading.workgroupOf(entry),
    submitter: entry.word("submitter"),
    created: entry.time("created"),
    modified: entry.time("modified"),
    fields: readFields(entry, type, reading),
  });
}

function readType(entry: Entry, { catalogue, findings }: ItemReading): string {
  const written = entry.word("type") ?? refuseUntyped(entry);
  const type = catalogue.get(written)?.name;
  const names = (): string[] => catalogue.types.map(({ name }) => name);
  if (type === CONCEPT) throw entry.error("type", "no item is just a Concept", `use one of ${names().join(", ")}`);
  if (type) return type;
  findings.warn(
    [...entry.path, entry.spelling("type")],
    `the type "${written}" is not installed; its items are kept`,
    () => suggest(written, names(), "install the bundle that brings it"),
  );
  return written;
}

function refuseUntyped(entry: Entry): never {
  if (entry.take("checks") === undefined) return entry.missing("type", "DataElement");
  throw entry.error("checks", "this is a rule, not an item", "name a file of items here, and this one after --rules");
}

function readStatus(entry: Entry, reading: ItemReading): Status {
  const status = defined({
    authority: reading.authorityOf(entry) ?? entry.missing("authority", "Health"),
    state: entry.state("state") ?? entry.missing("state", "Standard"),
    date: entry.date("date") ?? entry.missing("date", "2024-01-31"),
    until: entry.date("until"),
    comment: entry.text("comment"),
    by: entry.word("by"),
    created: entry.time("created"),
  });
  entry.warnOfBareWords();
  const [unknown] = Object.keys(entry.rest() ?? {});
  if (unknown === undefined) return status;
  const keys = ["authority", "state", "date", "until", "comment", "by", "created"];
  throw entry.error(unknown, `a status has no "${unknown}"`, suggest(unknown, keys, `its keys are ${keys.join(", ")}`));
}

/** Takes all that is left of the entry. What does not suit the type is kept, since the type may have changed. */
function readFields(entry: Entry, type: string, { catalogue, findings }: ItemReading): Fields {
  const nested = entry.take("fields");
  const given = isRecord(nested) ? { ...entry.rest(), ...nested } : { ...entry.rest(), fields: nested };
  const known = catalogue.fields(type);
  entry.warnOfBareWords((word) => known.some(({ name }) => looseKey(name) === looseKey(word)));
  const fields: [string, Value][] = [];
  for (const [key, written] of Object.entries(given)) {
    if (written === undefined || written === null) continue;
    const field =
      known.find(({ name }) => name === key) ??
      known.find(({ name }) => looseKey(name) === looseKey(key) && !Object.hasOwn(given, name));
    const value = field ? coerce(field, readRows(field, written, [...entry.path, key], findings)) : written;
    fields.push([field?.name ?? key, value]);
    const problem = field && valueProblem(field, value);
    if (problem) {
      findings.warn(
        [...entry.path, key],
        `${type}'s ${field.name} ${problem}; it is kept as it is`,
        () => "correct the value",
      );
    } else if (!field && catalogue.get(type)) {
      findings.warn([...entry.path, key], `${type} has no field "${key}"; it is kept, but not shown`, () =>
        suggest(key, [...known.map(({ name }) => name), ...RESERVED_KEYS], "remove it, or add it to the type"),
      );
    }
  }
  return Object.fromEntries(fields);
}

/** Gives a table's cells the names of their columns, and tells of those that have none. Other values pass through. */
function readRows({ name: table, columns }: Field, value: Value, path: Path, findings: Findings): Value {
  if (!columns || !Array.isArray(value)) return value;
  const names = columns.map(({ name }) => name);

  function columnOf(key: string, row: Fields, index: number): string {
    if (names.includes(key)) return key;
    const column = names.find((name) => looseKey(name) === looseKey(key) && !Object.hasOwn(row, name));
    if (column) return column;
    const advice = row[key] === null ? COMMA_FIX : `its columns are ${names.join(", ")}`;
    findings.warn([...path, index, key], `${table} has no column "${key}"; it is kept, but not shown`, () =>
      suggest(key, names, advice),
    );
    return key;
  }

  return value.map((row: Value, index) =>
    isRecord(row)
      ? Object.fromEntries(Object.entries(row).map(([key, cell]) => [columnOf(key, row, index), cell]))
      : row,
  );
}
