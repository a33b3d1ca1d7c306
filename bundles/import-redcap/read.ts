import { BundleError } from "bundlehost";
import { type Code, Drafts, factList, type Place, richText, stemOf } from "bundlehost.importing";
import { type Catalogue, type Content, type ImportFile, plainText } from "bundlehost.items";
import { serialDate, sheetsOf } from "bundlehost.sheets";

/** The columns that become fields, by how their headers begin in a download and in the API. */
const COLUMNS = {
  variable: /^(variable|field.name)/i,
  type: /^field.type/i,
  label: /^field.label/i,
  choices: /^(select.)?choices/i,
  validation: /^text.validation.type/i,
  minimum: /^text.validation.min/i,
  maximum: /^text.validation.max/i,
};

type Row = Partial<Record<keyof typeof COLUMNS, string>>;

const FIXED_CHOICES = new Map([
  ["yesno", "1, Yes | 0, No"],
  ["truefalse", "1, True | 0, False"],
]);
const DATA_TYPES = [
  [/^datetime/, "Date and time"],
  [/^date/, "Date"],
  [/^time/, "Time"],
  [/^(integer|slider)/, "Integer"],
  [/^(number|calc)/, "Number"],
  [/^(yesno|truefalse)/, "Boolean"],
  [/^file/, "File"],
] as const;
const LONGEST_NAME = 200;

/** A data element for each field of the dictionary, with a value domain of its own. */
export async function readDictionary(file: ImportFile, catalogue: Catalogue): Promise<Content> {
  const drafts = new Drafts(file.path);
  const rows = (await sheetsOf(file, drafts.warn.bind(drafts)))[0]?.rows ?? [];
  const start = rows.findIndex(({ cells }) =>
    [COLUMNS.variable, COLUMNS.type].every((header) => cells.some((cell) => header.test(cell))),
  );
  if (start < 0 || start === rows.length - 1) {
    const details = { location: { file: file.path }, fix: "download the data dictionary again" };
    throw new BundleError("ITEMS_INVALID", "this REDCap dictionary has no fields", details);
  }
  const headers = rows[start]?.cells ?? [];
  const keys = headers.map((header) => Object.entries(COLUMNS).find(([, pattern]) => pattern.test(header))?.[0]);
  // REDCap puts the day of the download in the file's name.
  const project = file.choices.name ?? stemOf(file.path).replace(/_DataDictionary_[\d_-]+$/i, "");
  const lines = new Map<string, number>();
  for (const { number, cells } of rows.slice(start + 1)) {
    const place = () => ({ file: file.path, line: number });
    const row: Row = Object.fromEntries(cells.flatMap((cell, at) => (cell && keys[at] ? [[keys[at], cell]] : [])));
    const { variable } = row;
    if (variable === undefined || lines.has(variable)) {
      const summary = variable
        ? `the field ${variable} is already on line ${lines.get(variable)}`
        : "this field has no variable name";
      throw new BundleError("ITEMS_INVALID", summary, { location: place(), fix: "give it a name of its own" });
    }
    lines.set(variable, number);
    const others = cells.flatMap((cell, at) => (keys[at] ? [] : [[headers[at] || `Column ${at + 1}`, cell] as const]));
    const key = `redcap ${project.toLowerCase()} ${variable}`;
    const label = plainText(row.label ?? "").replace(/\s+/g, " ");
    const element = {
      type: "DataElement",
      name: label.length > LONGEST_NAME ? `${[...label].slice(0, LONGEST_NAME - 1).join("")}…` : label || variable,
      definition: richText(row.label),
      origin: richText(`The REDCap project ${project}`),
      origin_id: variable,
      comments: factList([["Field Type", row.type], ...others.sort(([a], [b]) => a.localeCompare(b, "en"))]),
      valueDomain: addDomain(drafts, key, row, place),
    };
    drafts.addOnce(key, element, place);
  }
  return drafts.content(catalogue);
}

function addDomain(drafts: Drafts, key: string, row: Row, place: Place): string | undefined {
  const type = row.type?.toLowerCase() ?? "text";
  if (type === "descriptive") return undefined;
  const isList = /^(dropdown|select|radio|checkbox)$/.test(type);
  const listed = isList ? row.choices : FIXED_CHOICES.get(type);
  const rule = { calc: "Calculation", slider: "Slider labels", sql: "Query" }[type as "calc"] ?? "Choices";
  // A spreadsheet may have turned a date into its number of days.
  const bound = (cell: string): string =>
    (row.validation?.startsWith("date") && serialDate(Number(cell), false)) || cell;
  const facts = [
    type === "checkbox" && "Any number of the codes may be chosen.",
    !isList && row.choices && `${rule}: ${row.choices}`,
    type !== "text" && row.validation && `Option: ${row.validation}`,
    row.minimum && `Minimum: ${bound(row.minimum)}`,
    row.maximum && `Maximum: ${bound(row.maximum)}`,
  ];
  const format = type === "text" ? row.validation : undefined;
  const dataType = DATA_TYPES.find(([pattern]) => pattern.test(format ?? type))?.[1] ?? "Text";
  const domain = {
    type: "ValueDomain",
    name: `${row.variable} values`,
    data_type: drafts.dataType(dataType, place),
    // Empty rather than absent, so that a rule which a later edition drops is cleared.
    format: format ?? "",
    description: facts.filter(Boolean).join("\n"),
    permissible_values: drafts.rows(codesIn(listed ?? "")) ?? [],
  };
  return drafts.addOnce(key, domain, place);
}

/** "1, Yes | 2, No, never": the first comma ends the code. */
function codesIn(choices: string): Code[] {
  return choices
    .split(/\||\\n|\n/)
    .filter((choice) => choice.trim())
    .map((choice) => {
      const [value = "", ...meaning] = choice.split(",");
      return { value: value.trim(), meaning: plainText(meaning.join(",")) || undefined };
    });
}
