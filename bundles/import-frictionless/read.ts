import { BundleError } from "bundlehost";
import {
  type Code,
  Drafts,
  factList,
  listOf,
  type Place,
  recordOf,
  recordsOf,
  richText,
  stemOf,
  textOf,
  wholeData,
} from "bundlehost.importing";
import {
  type Catalogue,
  type Content,
  type Fields,
  type ImportFile,
  isRecord,
  labelFor,
  type Value,
} from "bundlehost.items";

/** The names that the other importers give the same data types. */
const DATA_TYPES = new Map([
  ["string", "Text"],
  ["datetime", "Date and time"],
]);

interface Table {
  /** Sets its fields apart from those of other tables and packages. */
  readonly key: string;
  readonly origin: string | undefined;
  readonly schema: Fields;
}

/** A data element for each field of a package, a resource or a schema, with a value domain of its own. */
export async function readPackage(file: ImportFile, catalogue: Catalogue): Promise<Content> {
  const drafts = new Drafts(file.path);
  const top = recordOf(wholeData(file));
  const isPackage = Array.isArray(top.resources);
  const packageName = file.choices.name ?? textOf(top.name) ?? textOf(top.id) ?? textOf(top.title) ?? stemOf(file.path);
  const about = isPackage ? [["Package", top.title ?? packageName] as const, ["Licence", top.licenses] as const] : [];
  let count = 0;
  for (const [index, entry] of (isPackage ? listOf(top.resources) : [top]).entries()) {
    const resource = recordOf(entry);
    const path = [...(isPackage ? ["resources", index] : []), ...(resource.schema ? ["schema"] : [])];
    const name = isPackage ? (textOf(resource.name) ?? textOf(resource.path) ?? String(index + 1)) : packageName;
    const schema = recordOf(resource.schema ?? resource);
    if (!Array.isArray(schema.fields)) {
      const summary = `the resource "${name}" has no schema in this file, so it is left out`;
      drafts.warn(() => file.locate(path), summary, "if its schema is a file of its own, import that", "no schema");
    }
    const origin = factList([...about, ["Table", resource.title ?? name], ["Description", resource.description]]);
    const table = { key: `frictionless ${packageName} ${name}`, origin, schema };
    const seen = new Set<string>();
    for (const [at, field] of listOf(Array.isArray(schema.fields) ? schema.fields : []).entries()) {
      const place = () => file.locate([...path, "fields", at]);
      const fieldName = textOf(recordOf(field).name);
      if (fieldName === undefined || seen.has(fieldName)) {
        const summary = fieldName ? `the table has the field "${fieldName}" already` : "this field has no name";
        throw new BundleError("ITEMS_INVALID", summary, { location: place(), fix: "give it a name of its own" });
      }
      seen.add(fieldName);
      addField(drafts, table, fieldName, recordOf(field), place);
      count++;
    }
  }
  if (count > 0) return drafts.content(catalogue);
  throw new BundleError("ITEMS_INVALID", "this data package describes no fields", {
    location: { file: file.path },
    fix: "if its schemas are files of their own, import those",
  });
}

function addField(drafts: Drafts, table: Table, name: string, field: Fields, place: Place): void {
  const { name: _, title, description, type, format, constraints, categories, missingValues, ...others } = field;
  const { enum: allowed, maxLength, required, unique, ...bounds } = recordOf(constraints);
  const { schema } = table;
  const key = `${table.key} ${name}`;
  const kind = textOf(type) ?? "string";
  const rules = Object.entries(bounds).map(
    ([rule, value]) => `${labelFor(rule)}: ${textOf(value) ?? JSON.stringify(value)}`,
  );
  const missing = codesOf(missingValues ?? schema.missingValues).map((code) => ({
    ...code,
    meaning: code.meaning ?? "Missing",
  }));
  const domain = {
    type: "ValueDomain",
    name: `${name} values`,
    data_type: drafts.dataType(DATA_TYPES.get(kind) ?? labelFor(kind), place),
    // Empty rather than absent, so that a rule which a later edition drops is cleared.
    format: format === "default" ? "" : (textOf(format) ?? ""),
    maximum_length: maxLength ?? "",
    description: rules.join("\n"),
    permissible_values: drafts.rows(codesOf(categories ?? allowed)) ?? [],
    supplementary_values: drafts.rows(missing) ?? [],
  };
  const isIn = (names: Value | undefined): boolean => listOf(names).some((one) => textOf(one) === name);
  const references = recordsOf(schema.foreignKeys).filter(({ fields }) => isIn(fields));
  const element = {
    type: "DataElement",
    name: textOf(title) ?? name,
    definition: richText(textOf(description)),
    origin: table.origin,
    origin_id: name,
    comments: factList([
      ["Required", required],
      ["Unique", unique],
      ["Part of the primary key", isIn(schema.primaryKey) || undefined],
      ["Refers to", references.map(({ reference }) => reference ?? null)],
      ...Object.entries(others).map(([label, value]) => [labelFor(label), value] as const),
    ]),
    valueDomain: drafts.addOnce(key, domain, place),
  };
  drafts.addOnce(key, element, place);
}

/** Bare values, or values with labels. */
function codesOf(values: Value | undefined): Code[] {
  return listOf(values)
    .map((one) => (isRecord(one) ? { value: textOf(one.value), meaning: textOf(one.label) } : { value: textOf(one) }))
    .filter(({ value }) => value !== undefined);
}
