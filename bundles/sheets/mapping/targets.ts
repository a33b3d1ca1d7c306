import { type Catalogue, CONCEPT, type Field } from "bundlehost.items";

/** Something that a column can be mapped to. */
export interface Target {
  readonly name: string;
  readonly label: string;
  /** The headers that mean it, as `headerKey` gives them, the likeliest first. */
  readonly headers: readonly string[];
  readonly type?: Field["type"];
  readonly many?: boolean;
}

/** What is left of a header without its case, accents, spaces and punctuation. */
export function headerKey(header: string): string {
  return header
    .slice(0, 200)
    .normalize("NFD")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, "");
}

function target(name: string, label: string, headers = "", type?: Field["type"]): Target {
  return { name, label, type, headers: [...headers.split(/\s+/).filter(Boolean), headerKey(name), headerKey(label)] };
}

const USUAL_COLUMNS = new Map([
  ["value", "code codes value codevalue permissiblevalue validvalue conceptcode notation kod codigo codice key id"],
  [
    "meaning",
    `meaning valuemeaning label valuelabel codelabel display displayname preflabel term name title description
    codedescription text libelle bezeichnung bedeutung omschrijving descripcion nombre definition value`,
  ],
  ["start_date", "startdate validfrom effectivefrom effectivedate begindate start from"],
  ["end_date", "enddate validto validuntil effectiveto expirydate end until"],
  ["definition", "definition description"],
]);

const OWNER = [
  target("item", "Name of the item", "valuedomain codelist listname"),
  target("item_id", "Identifier of the item", "itemidentifier valuedomainid"),
];

export const STATUS_TARGETS = [
  ...OWNER,
  target("authority", "Authority"),
  target("state", "Status"),
  target("date", "From", "", "date"),
  target("until", "Until", "", "date"),
];

export const SOURCE_TARGETS = [...OWNER, target("field", "Field"), target("stored", "Stored as")];

export function columnTargets(table: Field): Target[] {
  return (table.columns ?? []).map(({ name, label, type }) => target(name, label, USUAL_COLUMNS.get(name), type));
}

/** For a sheet whose rows are those of an item's table. */
export function tableTargets(table: Field): Target[] {
  const ofCodes = [
    target("role", "Role (permissible or supplementary)"),
    target("definition", "Definition", "definition description"),
  ];
  return [...columnTargets(table), ...(table.name === "permissible_values" ? ofCodes : []), ...OWNER];
}

/** For a sheet with an item in each row. Without a type, a column gives each row's, and the fields are those of all. */
export function itemTargets(type: string | undefined, catalogue: Catalogue): Target[] {
  const types = type === undefined ? [CONCEPT, ...catalogue.types.map(({ name }) => name)] : [type];
  const fields = new Map(types.flatMap((name) => catalogue.fields(name)).map((field) => [field.name, field]));
  const own = headerKey(catalogue.get(type ?? "")?.label ?? "item");
  return [
    target("name", "Name", `name ${own}name ${own} preferredname title label term variablename variable fieldname`),
    target("id", "Identifier"),
    target("uuid", "UUID"),
    ...(type === undefined ? [target("type", "Type", "itemtype")] : []),
    target("workgroup", "Workgroup"),
    ...[...fields.values()]
      .filter((field) => field.type !== "table")
      .map((field) => ({ ...target(field.name, field.label, usualFor(field), field.type), many: field.many })),
  ];
}

function usualFor({ name }: Field): string {
  if (name === "definition") return "definition description";
  return name === "comments" ? "comments comment notes note remarks" : "";
}
