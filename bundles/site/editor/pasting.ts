import { BundleError, token } from "bundlehost";
import type { Field, Fields } from "bundlehost.items";
import type { Visit } from "../visit.js";
import { formRow, pastedName, type Row } from "./values.js";

interface Paster {
  paste(
    text: string,
    type: string,
    field: string,
  ): Promise<{ rows: readonly Fields[]; warnings: readonly BundleError[] }>;
}

/** Of `bundlehost.sheets`, which is not required: the pages work without it. */
const Sheets = token<Paster>("sheets");

export interface Pasted {
  /** Absent if the text could not be read; `notes` then says why. */
  readonly rows?: readonly Row[];
  readonly notes: readonly string[];
}

export async function readPasted({ context }: Visit, type: string, field: Field, text: string): Promise<Pasted> {
  const { services } = context;
  await services.wake(Sheets);
  if (!services.find(Sheets))
    return { notes: ["the bundle bundlehost.sheets, which reads pasted rows, is not running"] };
  try {
    const { rows, warnings } = await services.use(Sheets, (sheets) => sheets.paste(text, type, field.name));
    return { rows: rows.map((row) => formRow(field, row)), notes: warnings.map(({ summary }) => summary) };
  } catch (error) {
    if (!(error instanceof BundleError)) throw error;
    const row = error.location?.line ? `in row ${error.location.line}, ` : "";
    const advice = error.fix?.includes("--date-order") ? "; write the dates as 2024-01-31" : "";
    return { notes: [row + error.summary + advice] };
  }
}

/** A table's posted rows, followed by those in its box for pasting. With a `problem`, its author must look again. */
export async function withPasted(
  visit: Visit,
  type: string,
  field: Field,
  posted: readonly Row[],
  stored: readonly Row[],
): Promise<{ rows: readonly Row[]; problem?: string; unread?: string }> {
  const text = visit.posted(pastedName(field.name));
  const { rows: added, notes }: Pasted = text.trim()
    ? await readPasted(visit, type, field, text)
    : { rows: [], notes: [] };
  if (!added) return { rows: posted, unread: text, problem: `cannot take the pasted rows: ${notes.join("; ")}` };
  const rows = [...posted, ...added];
  if (notes.length > 0)
    return { rows, problem: `now has the pasted rows, but ${notes.join("; ")}. Check them, and save again` };
  // Without the page's script, a browser puts all that is pasted into the one cell.
  const code = field.columns?.[0]?.name ?? "";
  const isLump = (row: Row): boolean =>
    /\S\t+\S/.test(row[code] ?? "") && !stored.some((old) => old[code] === row[code]);
  if (!posted.some(isLump)) return { rows };
  return { rows, problem: "has several cells pasted into one. Clear it, and use “Paste rows from a spreadsheet”" };
}
