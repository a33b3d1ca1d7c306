// Plain JavaScript, because Node itself loads a worker thread's module.
import { parentPort, workerData } from "node:worker_threads";
import writeXlsxFile from "write-excel-file/node";

const HEADER = { fontWeight: "bold", backgroundColor: "#E4EBF3" };
const BODY = { alignVertical: "top", wrap: true };
/** In points. The most is Excel's own limit. */
const LINE_HEIGHT = 15;
const MAX_HEIGHT = 409;

// The format "@" keeps text as text even when somebody edits the cell.
const cell = (value, width) =>
  typeof value === "number"
    ? { ...BODY, value }
    : { ...BODY, value, type: String, format: "@", height: heightOf(value, width) };

/** LibreOffice shows only the first line of a cell unless its row is given a height. */
function heightOf(text, width) {
  const lines = text.split("\n").reduce((sum, line) => sum + Math.max(Math.ceil(line.length / (width - 3)), 1), 0);
  return lines > 1 ? Math.min(lines * LINE_HEIGHT, MAX_HEIGHT) : undefined;
}

const sheets = workerData.map(({ name, columns, widths, rows }) => ({
  sheet: name,
  stickyRowsCount: 1,
  orientation: "landscape",
  columns: widths.map((width) => ({ width })),
  data: [
    columns.map((value) => ({ ...HEADER, value, type: String })),
    ...rows.map((row) => row.map((value, column) => (value === "" ? null : cell(value, widths[column])))),
  ],
}));

parentPort.postMessage(await writeXlsxFile(sheets, { fontFamily: "Calibri", fontSize: 11 }).toBuffer());
