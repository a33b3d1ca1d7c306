import { BundleError } from "bundlehost";
import { Drafts } from "bundlehost.importing";
import { type Catalogue, coerce, type Fields, type ImportChoices, valueProblem } from "bundlehost.items";
import { readDelimited } from "./files/csv.js";
import { checkSize } from "./files/open.js";
import { columnsOf, mapColumns } from "./mapping/columns.js";
import { layoutOf } from "./mapping/header.js";
import { columnTargets, headerKey } from "./mapping/targets.js";
import { recordsOf } from "./records.js";

const FILE = "pasted rows";

/** People copy rows without their header more often than with it, so only usual headers make the first row one. */
export async function readPasted(
  text: string,
  type: string,
  field: string,
  choices: ImportChoices,
  catalogue: Catalogue,
) {
  const table = catalogue.field(type, field);
  if (!table?.columns) {
    throw new BundleError("SHEET_MAPPING", `${type} has no table "${field}"`, { fix: "name one of its table fields" });
  }
  checkSize(FILE, text.length);
  const sheet = await readDelimited(FILE, text, "\t");
  const targets = columnTargets(table);
  const usual = new Set(targets.flatMap(({ headers }) => headers));
  const [first] = sheet.rows;
  const known = new Set(first?.cells.map(headerKey).filter((key) => usual.has(key)));
  const hasHeader = known.size >= Math.min(2, first?.cells.length ?? 1);
  const layout = layoutOf(sheet, usual, choices.headerRow ?? (hasHeader ? first?.number : 0));
  const blank = columnsOf(layout);
  const inOrder = (column: (typeof blank)[number]) => ({ ...column, header: targets[column.index]?.name ?? "" });
  const columns = mapColumns(FILE, layout.header ? blank : blank.map(inOrder), targets, choices.map);

  const drafts = new Drafts(FILE);
  const records = await recordsOf({ sheet, ...layout, columns, targets }, choices.dateOrder, drafts.warn.bind(drafts));
  const rows = coerce(
    table,
    records.map(({ cells }) => cells),
  ) as Fields[];
  const problem = rows.length > 0 && valueProblem(table, rows);
  if (problem) drafts.warn(() => ({ file: FILE }), `the table ${problem}`, "correct the value");
  return { rows, warnings: drafts.warnings() };
}
