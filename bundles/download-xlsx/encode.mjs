// Plain JavaScript, because Node itself loads a worker thread's module.
import { parentPort, workerData } from "node:worker_threads";
import writeXlsxFile from "write-excel-file/node";

const HEADER = { fontWeight: "bold", backgroundColor: "#E4EBF3" };
const BODY = { alignVertical: "top", wrap: true };

// The format "@" keeps text as text even when somebody edits the cell.
const cell = (value) =>
  typeof value === "number" ? { ...BODY, value } : { ...BODY, value, type: String, format: "@" };

const sheets = workerData.map(({ name, columns, widths, rows }) => ({
  sheet: name,
  stickyRowsCount: 1,
  orientation: "landscape",
  columns: widths.map((width) => ({ width })),
  data: [
    columns.map((value) => ({ ...HEADER, value, type: String })),
    ...rows.map((row) => row.map((value) => (value === "" ? null : cell(value)))),
  ],
}));

parentPort.postMessage(await writeXlsxFile(sheets).toBuffer());
