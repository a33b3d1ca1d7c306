import { type BundleError, token } from "bundlehost";
import type { Content, Fields, ImportChoices, Upload } from "bundlehost.items";

export interface Column {
  /** As a spreadsheet has it: A, B and so on. */
  readonly letter: string;
  readonly header: string;
  /** The field that it is read into; absent if it is left out. */
  readonly field?: string;
  /** Whether `field` rests on the column's cells, not on a usual header or a choice. */
  readonly guessed: boolean;
}

/** How a sheet is read, given the choices. */
export interface SheetPreview {
  /** Empty for CSV and TSV. */
  readonly name: string;
  /** `table`: rows of an item's table, such as codes. The last two are sheets of a downloaded workbook. */
  readonly holds: "items" | "table" | "statuses" | "source";
  /** The type of its items; absent if a column gives it, or nothing does. */
  readonly as?: string;
  /** 0 if it has no header. */
  readonly headerRow: number;
  readonly columns: readonly Column[];
  /** The fields that a column can be mapped to. */
  readonly fields: readonly { readonly name: string; readonly label: string }[];
  /** The rows below the header that are not empty; and the first of them, with a cell for each of `columns`. */
  readonly rowCount: number;
  readonly sample: readonly (readonly string[])[];
  /** Why it would not be read. */
  readonly problem?: string;
}

export interface Inspection {
  /** The label of the importer that takes the file. */
  readonly kind: string;
  /** Empty unless the file is a spreadsheet whose columns can be mapped. */
  readonly sheets: readonly SheetPreview[];
}

/** Reads what a user uploads or pastes. Nothing here takes a path, opens a file or changes the store. */
export interface Sheets {
  inspect(upload: Upload, choices?: ImportChoices): Promise<Inspection>;
  /** A file of any kind that an importer reads. */
  read(upload: Upload, choices?: ImportChoices): Promise<Content>;
  /** Rows copied from a spreadsheet, with or without their header, as rows of a table field of a type. */
  paste(
    text: string,
    type: string,
    field: string,
    choices?: Pick<ImportChoices, "map" | "headerRow" | "dateOrder">,
  ): Promise<{ readonly rows: readonly Fields[]; readonly warnings: readonly BundleError[] }>;
}

export const Sheets = token<Sheets>("sheets");
