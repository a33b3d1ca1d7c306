import type { Catalogue, ImportChoices } from "bundlehost.items";
import type { SheetPreview } from "bundlehost.sheets";

/** The inputs of the page of columns. Each column has one more, named by `columnName`. */
const INPUTS = ["sheet", "as", "name", "headerRow", "encoding", "dateOrder", "basis"];
const OWNER_FIELDS = ["item", "item_id"];

export const columnName = (letter: string): string => `column.${letter}`;
export const isChoice = (name: string): boolean => INPUTS.includes(name) || name.startsWith(columnName(""));

/** Stands for the choices that decide which columns there are, and which fields they can have. */
export function basisOf({ sheet, as, name, headerRow, encoding }: ImportChoices): string {
  return JSON.stringify([sheet, as, Boolean(name), headerRow, encoding]);
}

/** `isRebased` means that the form's columns were made for other choices, and are ignored. */
export function readChoices(
  form: URLSearchParams,
  catalogue: Catalogue,
): { choices: ImportChoices; isRebased: boolean } {
  const [sheet, as, name, row, encoding, dateOrder, basis] = INPUTS.map((key) => form.get(key)?.trim() || undefined);
  const typed = { sheet, as, name, headerRow: row === undefined ? undefined : Number(row), encoding, dateOrder };
  const isRebased = basis !== undefined && basis !== basisOf(typed);
  // What was chosen for one sheet says nothing of another.
  if (isRebased && !basis.startsWith(`[${JSON.stringify(sheet ?? null)},`))
    return { choices: { sheet, encoding, dateOrder }, isRebased };
  const columns = isRebased ? [] : [...form].filter(([key]) => key.startsWith(columnName("")));
  const map = Object.fromEntries(columns.map(([key, field]) => [key.slice(columnName("").length), field]));
  const takesName =
    catalogue.fields(as ?? "").some(({ type }) => type === "table") &&
    !columns.some(([, field]) => OWNER_FIELDS.includes(field));
  return {
    choices: { ...typed, name: takesName ? name : undefined, map: columns.length > 0 ? map : undefined },
    isRebased,
  };
}

/** The sheet whose columns are to be mapped. There is none if several are read together, each as its headers say. */
export function sheetToMap(sheets: readonly SheetPreview[], { sheet }: ImportChoices): SheetPreview | undefined {
  if (sheet !== undefined) return sheets.find(({ name }) => name === sheet);
  return sheets.length === 1 ? sheets[0] : undefined;
}

/** The choices that were made, filled up with what the sheet proposes. */
export function proposedChoices(file: string, sheet: SheetPreview | undefined, made: ImportChoices): ImportChoices {
  if (!sheet) return made;
  const isOneList = sheet.holds === "table" && !sheet.columns.some(({ field = "" }) => OWNER_FIELDS.includes(field));
  const name = isOneList ? (made.name ?? made.sheet ?? file.replace(/\.\w+$/, "")) : undefined;
  return { ...made, as: sheet.as, headerRow: sheet.headerRow, name };
}
