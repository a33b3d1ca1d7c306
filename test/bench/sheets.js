// Imports a sheet of 10,000 and of 100,000 codes into a new store, as CSV and as XLSX. Exits with 1 on a missed target.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import writeXlsxFile from "write-excel-file/node";

const cli = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));
const SIZES = [10_000, 100_000];
const ROUNDS = 3;
const folder = mkdtempSync(join(tmpdir(), "bundlehost-bench-"));

const WRITERS = {
  csv: (file, rows) => writeFileSync(file, rows.map((row) => `${row.join(",")}\r\n`).join("")),
  xlsx: (file, rows) => writeXlsxFile(rows).toFile(file),
};

function rowsOf(size) {
  const code = (index) => [
    String(index).padStart(6, "0"),
    `Condition w${index.toString(36)} of the région`,
    "2020-01-31",
  ];
  return [
    ["A list of conditions"],
    ["Code", "Meaning", "Start date"],
    ...Array.from({ length: size }, (_, at) => code(at)),
  ];
}

function run(data, ...args) {
  const env = { ...process.env, BUNDLEHOST_DATABASE_URL: "" };
  return execFileSync(process.execPath, [cli, ...args, "--data", data], { env, maxBuffer: 2 ** 28, stdio: "pipe" });
}

function seconds(file, size) {
  const data = mkdtempSync(join(folder, "data-"));
  const start = performance.now();
  run(data, "import", file, "--as", "ValueDomain", "--name", "Conditions");
  const elapsed = (performance.now() - start) / 1000;
  const stored = run(data, "download", "csv", "--item", "Conditions").toString().trim().split("\n").length - 1;
  if (stored !== size) throw new Error(`the store has ${stored} of ${size} codes`);
  return elapsed;
}

try {
  console.log(`${"".padEnd(20)}${SIZES.map((size) => size.toLocaleString("en").padStart(11)).join("")}  ratio  target`);
  for (const [format, write] of Object.entries(WRITERS)) {
    const medians = [];
    for (const size of SIZES) {
      const file = join(folder, `${size}.${format}`);
      await write(file, rowsOf(size));
      medians.push(Array.from({ length: ROUNDS }, () => seconds(file, size)).sort((a, b) => a - b)[ROUNDS >> 1]);
    }
    const ratio = medians[1] / medians[0];
    const times = medians.map((time) => `${time.toFixed(2)} s`.padStart(11)).join("");
    console.log(
      `${`import, ${format}`.padEnd(20)}${times}${ratio.toFixed(1).padStart(6)}x  at most 12x${ratio > 12 ? ": missed" : ""}`,
    );
    if (ratio > 12) process.exitCode = 1;
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
