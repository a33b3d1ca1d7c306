import { type Fields, fieldValue, type Item, isEmpty, isRecord, type Value } from "./item.js";
import type { Field, FieldDeclaration, FieldDeclarations, FieldKind } from "./item-type.js";
import { bareText } from "./rich-text/plain.js";
import { labelFor, plainText } from "./text.js";

/** The abstract parent of every managed type. A link to it takes any concept. */
export const CONCEPT = "Concept";

const BOUNDS = ["min", "max", "minLength", "maxLength"] as const;

function impliedKind({ to, choices, columns }: FieldDeclaration): FieldKind {
  if (to) return "link";
  if (choices) return "choice";
  return columns ? "table" : "text";
}

export function declareFields(declarations: FieldDeclarations | undefined, owner: string): Field[] {
  return Object.entries(declarations ?? {}).map(([name, short]) => {
    const declared: FieldDeclaration = typeof short === "string" ? { type: short } : short;
    const { type = impliedKind(declared), label = labelFor(name), help = "", required = false } = declared;
    const bounds = BOUNDS.flatMap((key) => (declared[key] === undefined ? [] : [[key, declared[key]]]));
    const field: Field = { name, type, label, help, required, owner, ...Object.fromEntries(bounds) };
    if (type === "link")
      return { ...field, to: declared.to ?? CONCEPT, many: !!declared.many, reverse: declared.reverse };
    if (type === "choice") return { ...field, choices: declared.choices ?? [] };
    return type === "table" ? { ...field, columns: declareFields(declared.columns, owner) } : field;
  });
}

export const CONCEPT_FIELDS: readonly Field[] = declareFields(
  {
    definition: { type: "richText", help: "What it means, in words that set it apart from related items." },
    version: { help: "The edition of this item, in any notation." },
    references: { type: "richText", help: "The documents on which it rests." },
    origin: { type: "richText", help: "Where it came from." },
    origin_URI: { type: "url", help: "Its address in the registry that it came from." },
    origin_id: { label: "Origin ID", help: "Its identifier in the registry that it came from." },
    comments: { type: "richText", help: "Anything else that readers should know." },
    submitting_organisation: { help: "The organisation that put it forward for registration." },
    responsible_organisation: { help: "The organisation that answers for its content." },
    superseded_by: { to: CONCEPT, reverse: "supersedes", help: "The item that replaces it." },
  },
  CONCEPT,
);

export function isDate(text: string): boolean {
  const time = /^\d{4}-\d\d-\d\d$/.test(text) ? Date.parse(text) : Number.NaN;
  return !Number.isNaN(time) && new Date(time).toISOString().startsWith(text);
}

const MONTHS = "january february march april may june july august september october november december".split(" ");
const DATE_FORMS = [
  /^(?<year>\d{4})[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)(?:$|[T ]\d)/,
  /^(?<day>\d\d?)(?:st|nd|rd|th)?[-/.\s]*(?<month>[a-z]{3,9})[-/.,\s]*(?<year>\d{4})(?:$|,? \d)/i,
  /^(?<month>[a-z]{3,9})[.\s]+(?<day>\d\d?)(?:st|nd|rd|th)?[,\s]+(?<year>\d{4})(?:$|,? \d)/i,
];

/** A date that has its year first or its month in English, as YYYY-MM-DD. A time of day after it is dropped. */
export function parseDate(text: string): string | undefined {
  const parts = DATE_FORMS.map((form) => form.exec(text.trim())?.groups).find(Boolean);
  if (!parts) return undefined;
  const { year, month = "", day = "" } = parts;
  const number = Number(month) || MONTHS.findIndex((name) => name.startsWith(month.toLowerCase())) + 1;
  const date = `${year}-${String(number).padStart(2, "0")}-${day.padStart(2, "0")}`;
  return isDate(date) ? date : undefined;
}

const expectation = (fits: boolean, wanted: string): string | undefined => (fits ? undefined : `must be ${wanted}`);

function tableProblem(field: Field, value: Value, isOld?: (row: Fields) => boolean): string | undefined {
  if (!Array.isArray(value) || !value.every(isRecord)) return "must be a list of rows";
  for (const [index, row] of value.entries()) {
    if (isOld?.(row)) continue;
    for (const column of field.columns ?? []) {
      const problem = valueProblem(column, row[column.name]);
      if (problem) return `has a row (${index + 1}) whose ${column.label.toLowerCase()} ${problem}`;
    }
  }
  return undefined;
}

function boundsProblem({ type, min, max, minLength, maxLength }: Field, value: Value): string | undefined {
  if (typeof value === "number") {
    if (min !== undefined && value < min) return `must be at least ${min}`;
    return max !== undefined && value > max ? `must be at most ${max}` : undefined;
  }
  if (typeof value !== "string" || (minLength ?? maxLength) === undefined) return undefined;
  const { length } = [...(type === "richText" ? bareText(value) : value).normalize()];
  const characters = (count: number): string => `${count} ${count === 1 ? "character" : "characters"}`;
  if (minLength !== undefined && length < minLength) return `must have at least ${characters(minLength)}`;
  return maxLength !== undefined && length > maxLength ? `must have at most ${characters(maxLength)}` : undefined;
}

/**
 * Why a value does not suit a field, in words that follow the field's label. It does not look at a link's target, nor
 * at those rows of a table that `isOld` picks.
 */
export function valueProblem(
  field: Field,
  value: Value | undefined,
  isOld?: (row: Fields) => boolean,
): string | undefined {
  if (value === undefined || isEmpty(value)) return field.required ? "is required" : undefined;
  if (field.type === "table") return tableProblem(field, value, isOld);
  return kindProblem(field, value) ?? boundsProblem(field, value);
}

/** As `valueProblem`, for a value that is not a table, and whatever the field's bounds. */
export function kindProblem(field: Field, value: Value): string | undefined {
  const isText = typeof value === "string";
  switch (field.type) {
    case "integer":
      return expectation(Number.isSafeInteger(value), "a whole number");
    case "number":
      return expectation(Number.isFinite(value), "a number");
    case "boolean":
      return expectation(typeof value === "boolean", "true or false");
    case "date":
      return expectation(isText && isDate(value), "a date written as YYYY-MM-DD");
    case "url":
      return expectation(isText && URL.canParse(value), "a whole address, such as https://example.org/page");
    case "choice":
      return expectation(isText && !!field.choices?.includes(value), `one of ${field.choices?.join(", ")}`);
    case "link":
      if (!field.many) return expectation(isText, "one item");
      return expectation(Array.isArray(value) && value.every((id) => typeof id === "string"), "a list of items");
    default:
      return expectation(isText, "text");
  }
}

/** What somebody who typed this value into this field meant; the value itself where that is not plain. */
export function coerce(field: Field, value: Value): Value {
  if (Array.isArray(value)) {
    if (field.type === "table") return value.map((row) => coerceRow(field, row));
    return field.type === "link" ? value.map((id) => (typeof id === "number" ? String(id) : id)) : value;
  }
  if (typeof value === "object" || value === "" || field.type === "table") return value;
  const text = String(value);
  const word = text.trim().toLowerCase();
  switch (field.type) {
    case "integer":
    case "number":
      return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/.test(word) ? Number(word) : value;
    case "boolean":
      return /^(true|yes|false|no)$/.test(word) ? word === "true" || word === "yes" : value;
    case "choice":
      return (
        field.choices?.find((choice) => choice === text) ??
        field.choices?.find((choice) => choice.toLowerCase() === word) ??
        text
      );
    case "date":
      return (!text.includes(":") && parseDate(text)) || text;
    case "link":
      return field.many ? [text] : text;
    default:
      return text;
  }
}

function coerceRow(table: Field, row: Value): Value {
  if (!isRecord(row)) return row;
  return Object.fromEntries(
    Object.entries(row).map(([name, cell]) => {
      const column = table.columns?.find((candidate) => candidate.name === name);
      return [name, column ? coerce(column, cell) : cell];
    }),
  );
}

/** Any value as plain text: a list has a line for each entry. */
export function valueText(value: Value | undefined): string {
  if (value === undefined || value === null) return "";
  if (Array.isArray(value)) return value.map(valueText).join("\n");
  return isRecord(value) ? Object.values(value).map(valueText).join(" ") : String(value);
}

/** A field as a reader sees it, without markup. */
export function fieldText(item: Item, field: Pick<Field, "name" | "type">): string {
  const text = valueText(fieldValue(item, field.name));
  return field.type === "richText" ? plainText(text) : text;
}

/** A field as rules and searches take it: as `fieldText`, but without the signs that stand for its formatting. */
export function fieldWords(item: Item, field: Pick<Field, "name" | "type">): string {
  const text = valueText(fieldValue(item, field.name));
  return field.type === "richText" ? bareText(text) : text;
}
