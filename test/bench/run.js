// npm run bench [-- name…]: the side-by-side cases of suite.js, then the benchmarks that are scripts of their own.
import { execFileSync } from "node:child_process";
import { cpus, totalmem } from "node:os";
import { fileURLToPath } from "node:url";
import { median, range } from "./measure.js";
import { suite } from "./suite.js";

const SCRIPTS = ["storm", "item-files", "registry", "downloads", "actf", "upgrades"];
const all = [...Object.keys(suite), ...SCRIPTS];
const chosen = process.argv.length > 2 ? process.argv.slice(2) : all;
const unknown = chosen.find((name) => !all.includes(name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${all.join(", ")}`);
  process.exit(2);
}

const path = (file) => fileURLToPath(new URL(file, import.meta.url));
const format = (figure) => figure.toLocaleString("en", { maximumSignificantDigits: 3 }).padStart(9);

function compare(name, { title, unit, rows, targets, script = name, rounds = 5 }) {
  const samples = Object.fromEntries(Object.keys(rows).map((label) => [label, []]));
  // Contenders alternate, so that a slow spell of the machine hits them all.
  for (const _ of range(rounds)) {
    for (const [label, args] of Object.entries(rows)) {
      const output = execFileSync(process.execPath, ["--expose-gc", path(`cases/${script}.js`), ...args.map(String)]);
      samples[label].push(JSON.parse(output));
    }
  }
  const medians = Object.fromEntries(Object.entries(samples).map(([label, figures]) => [label, median(figures)]));
  console.log(`${name}: ${title}`);
  for (const [label, figure] of Object.entries(medians)) console.log(`  ${label.padEnd(26)}${format(figure)} ${unit}`);
  for (const [label, figure, most] of targets(medians)) {
    console.log(
      `  ${label.padEnd(26)}${format(figure)}    ${figure <= most ? "met" : "MISSED"}: at most ${format(most).trim()}`,
    );
  }
}

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB`);
for (const name of chosen) {
  console.log();
  if (suite[name]) compare(name, suite[name]);
  else execFileSync(process.execPath, [path(`${name}.js`)], { stdio: "inherit" });
}
